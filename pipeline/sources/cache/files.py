"""The files of one folder of inputs/, each parsed once while its content stays the same."""

import hashlib
import os
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.appending import Ending
from pipeline.sources.cache.blocks import Block, CachedLayer, write_blocks
from pipeline.sources.cache.folders import CacheFolder
from pipeline.sources.folder import InputFile
from pipeline.sources.layers import TYPICAL_YEAR, Layer
from pipeline.sources.parsing import Content, FileParser, ParsedFile

# A smaller folder is parsed in no time, and is remembered only while the process lives.
_LEAST_BYTES, _LEAST_FILES = 200_000, 20


class _Entry(NamedTuple):
    parsed: ParsedFile
    # Those that a typical year was repeated in.
    years: list[int] | None
    # By layer. None for rows that are in memory.
    blocks: list[list[Block]] | None


def parsed_files(
    project_folder: Path, portfolio: Portfolio, kind: str, files: list[InputFile]
) -> Iterator[ParsedFile]:
    """In order, and so with each file's warnings before the next file's error."""
    is_large = len(files) >= _LEAST_FILES or sum(map(_size, files)) >= _LEAST_BYTES
    parser = FileParser(portfolio, kind)
    folder = _folder_cache(project_folder.absolute(), kind, parser.context, is_large)
    return folder.parsed(files, parser)


def _size(file: InputFile) -> int:
    with suppress(OSError):
        return file.path.stat().st_size
    return 0


class _FolderCache:
    def __init__(self, project_folder: Path, kind: str, context: str, is_large: bool) -> None:
        self._folder, self._is_large = CacheFolder(project_folder, kind, context), is_large
        self._entries: dict[str, _Entry] = {}
        self._index_stamp: tuple[int, ...] | None = None
        self._indexed_files: set[str] = set()
        # By label: a file's status when its digest was taken, and that digest.
        self._hashed: dict[str, tuple[tuple[int, ...], str]] = {}
        # Sensors run on threads.
        self._lock = threading.RLock()

    def parsed(self, files: list[InputFile], parser: FileParser) -> Iterator[ParsedFile]:
        with self._lock:
            if self._is_large and self._folder.index_stamp() != self._index_stamp:
                self._load(files, parser)
            known = self._entries
            self._entries = {file.label: known[file.label] for file in files if file.label in known}
            try:
                for file in files:
                    entry = known.get(file.label)
                    if entry and entry.years not in (None, list(parser.years)):
                        entry = None
                    if entry and self._is_unchanged(file, entry.parsed.content):
                        for warning in entry.parsed.warnings:
                            log.warning(warning)
                    else:
                        entry = self._entries[file.label] = self._renewed(file, entry, parser)
                    yield entry.parsed
            finally:
                if len(known) != len(self._entries) or any(
                    entry is not known.get(label) for label, entry in self._entries.items()
                ):
                    self._save()

    def _is_unchanged(self, file: InputFile, content: Content) -> bool:
        """Each process reads every byte once, and then goes by the time of the last change."""
        try:
            now_ns, status = time.time_ns(), os.stat(file.location)  # noqa: PTH116
            stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            if self._hashed.get(file.label) == (stamp, content.digest):
                return True
            if status.st_size != content.size:
                return False
            digest = hashlib.sha256()
            with open(file.location, "rb", buffering=0) as stream:  # noqa: PTH123
                for _ in range(0, content.size, 2**20):
                    digest.update(stream.read(min(content.size, 2**20)))
        except OSError:
            return False
        # No program can set ctime back, but two changes within one tick of its clock share it.
        tick_ns = 10**8 if status.st_ctime_ns % 10**9 else 2 * 10**9
        if os.name == "posix" and now_ns - status.st_ctime_ns > tick_ns:
            self._hashed[file.label] = stamp, digest.hexdigest()
        return digest.hexdigest() == content.digest

    def _renewed(self, file: InputFile, before: _Entry | None, parser: FileParser) -> _Entry:
        added = parser.appended(file, before.parsed) if before and before.blocks else None
        blocks = added and write_blocks(self._folder, [layer for _, layer in added.layers])
        if before and before.blocks and added and blocks:
            both = [old + new for old, new in zip(before.blocks, blocks, strict=True)]
            return self._entry(file, parser, _record(_Entry(added, None, both)))
        return self._stored(file, parser, parser.whole(file))

    def _stored(self, file: InputFile, parser: FileParser, parsed: ParsedFile) -> _Entry:
        layers = [layer for _, layer in parsed.layers]
        is_typical = any(layer.standing == TYPICAL_YEAR for layer in layers)
        blocks = write_blocks(self._folder, layers) if self._is_large else None
        entry = _Entry(parsed, list(parser.years) if is_typical else None, blocks)
        return entry if blocks is None else self._entry(file, parser, _record(entry))

    def _entry(self, file: InputFile, parser: FileParser, record: list[Any]) -> _Entry:
        content, layers, warnings, notes, other_zone, ending, years, cells = record
        content, blocks = Content(*content), [[Block(*block) for block in one] for one in cells]
        again: list[ParsedFile] = []

        def parse_again(number: int) -> Layer:
            with self._lock:
                if not again:
                    again.append(self._repaired(file, parser, content))
            return again[0].layers[number][1]

        cached: list[tuple[str, Layer]] = [
            (
                target,
                CachedLayer(
                    file.label,
                    quantity,
                    standing,
                    tuple(members),
                    self._folder.path,
                    blocks[n],
                    partial(parse_again, n),
                ),
            )
            for n, (target, quantity, standing, members) in enumerate(layers)
        ]
        parsed = ParsedFile(
            content, cached, warnings, notes, other_zone, ending and Ending(*ending)
        )
        return _Entry(parsed, years, blocks)

    def _repaired(self, file: InputFile, parser: FileParser, content: Content) -> ParsedFile:
        parsed = parser.whole(file, content.size)
        if parsed.content != content:
            raise HeadraceError(f"{file.label}: it has changed while it was in use. Run again.")
        self._entries[file.label] = self._stored(file, parser, parsed)
        self._save()
        return parsed

    def _load(self, files: list[InputFile], parser: FileParser) -> None:
        self._index_stamp, index = self._folder.index_stamp(), self._folder.read_index()
        self._entries = {
            file.label: self._entry(file, parser, index[file.label])
            for file in files
            if file.label in index
        }
        self._indexed_files = {
            block[0] for record in index.values() for one in record[-1] for block in one
        }
        if len(index) > len(self._entries):
            self._save()

    def _save(self) -> None:
        stored = {label: e for label, e in self._entries.items() if e.blocks is not None}
        if self._is_large and self._folder.write_index({k: _record(e) for k, e in stored.items()}):
            names = {b.file for entry in stored.values() for one in entry.blocks or [] for b in one}
            # A run that began before this change may still read the rows that it replaces.
            self._folder.keep_only(names | self._indexed_files)
            self._index_stamp, self._indexed_files = self._folder.index_stamp(), names


_folder_cache = lru_cache(maxsize=32)(_FolderCache)


def _record(entry: _Entry) -> list[Any]:
    content, layers, *said = entry.parsed
    described = [(name, one.quantity, one.standing, one.members) for name, one in layers]
    return [content, described, *said, entry.years, entry.blocks]
