"""Layers in the cache, in blocks of which only those that are asked for are read."""

import hashlib
import zlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pipeline.sources.cache.folders import CacheFolder
from pipeline.sources.layers import ROW, Layer, joined

_BLOCK_ROWS = 4096
_CODEC = pa.Codec("lz4")


class Block(NamedTuple):
    file: str
    offset: int
    size: int
    checksum: int
    rows: int
    start_s: int
    end_s: int


def write_blocks(folder: CacheFolder, layers: list[Layer]) -> list[list[Block]] | None:
    """Each layer's blocks, all in one file. None if that cannot be written."""
    content, by_layer = bytearray(), list[list[Block]]()
    for layer in layers:
        by_layer.append([])
        for first in range(0, len(layer.rows), _BLOCK_ROWS):
            rows = layer.rows[first : first + _BLOCK_ROWS]
            packed = _CODEC.compress(rows.tobytes(), asbytes=True)
            span_s = int(rows["start_s"][0]), int(rows["end_s"].max())
            by_layer[-1].append(
                Block("", len(content), len(packed), zlib.crc32(packed), len(rows), *span_s)
            )
            content += packed
    name = f"rows-{hashlib.sha256(content).hexdigest()[:24]}"
    if layers and not folder.write(name, bytes(content)):
        return None
    return [[block._replace(file=name) for block in blocks] for blocks in by_layer]


class CachedLayer(Layer):
    def __init__(
        self,
        source: str,
        quantity: str,
        standing: float,
        members: tuple[str, ...],
        folder: Path,
        blocks: list[Block],
        parse_again: Callable[[], Layer],
    ) -> None:
        """`parse_again` gives the same layer from its source, where a block is lost or damaged."""
        self.source, self.quantity, self.standing, self.members = (
            source,
            quantity,
            standing,
            members,
        )
        self._folder, self._blocks, self._parse_again = folder, blocks, parse_again
        self.start_s = min(block.start_s for block in blocks)
        self.end_s = max(block.end_s for block in blocks)

    def between(self, from_s: float, until_s: float) -> np.ndarray:
        from_s, until_s = int(from_s), int(until_s)
        try:
            rows = joined(
                [
                    _read(self._folder, b)
                    for b in self._blocks
                    if b.end_s > from_s and b.start_s < until_s
                ]
            )
        except OSError:
            return self._parse_again().between(from_s, until_s)
        rows = rows.compress((rows["end_s"] > from_s) & (rows["start_s"] < until_s))
        # A forecast that was appended may reach back over the one before it.
        if (rows["start_s"][1:] < rows["start_s"][:-1]).any():
            return rows.take(np.argsort(rows["start_s"], kind="stable"))
        return rows


@lru_cache(maxsize=128)
def _read(folder: Path, block: Block) -> np.ndarray:
    with (folder / block.file).open("rb", buffering=0) as file:
        file.seek(block.offset)
        packed = file.read(block.size)
    if zlib.crc32(packed) != block.checksum:
        raise OSError(f"{block.file} is damaged")
    return np.frombuffer(_CODEC.decompress(packed, block.rows * ROW.itemsize, asbytes=True), ROW)
