"""Delimited text as rows: line by line, or many plain lines at once."""

import csv
import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from pipeline.basics.errors import HeadraceError
from pipeline.sources.limits import refuse_above
from pipeline.sources.tables.stamps import is_written_stamp

# A row's place in the file, and its cells.
Row = tuple[int, list[str]]

_MOST_CHARACTERS = 200_000
_MOST_CELL_LINES = 20
_BLOCK_CHARACTERS = 4_000_000
_QUOTED = re.compile(r'"[^"]*"')


class Block(NamedTuple):
    places: np.ndarray
    columns: list[np.ndarray]


class Lines(Iterator[Row]):
    """A quoted cell may span a few lines, but a stray quote cannot swallow the rows below it."""

    def __init__(self, text: str, separator: str, label: str) -> None:
        self._text, self._separator, self._label = text, separator, label
        self._at = self._number = 0
        # Up to here, a block has been tried in vain.
        self._irregular_until = 0

    def __next__(self) -> Row:
        if self._at > len(self._text):
            raise StopIteration
        line, separator = self._line(), self._separator
        number = self._number
        refuse_above(len(line), _MOST_CHARACTERS, f"characters in line {number}", self._label)
        if '"' not in line:
            return number, line.split(None if separator == " " else separator)
        if line.count('"') % 2:
            line = " ".join([line, *self._rest_of_cell()])
        try:
            return number, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise HeadraceError(
                f"{self._label}, line {number}: {error}. Check its quotes."
            ) from None

    def _line(self) -> str:
        start, end = self._at, self._text.find("\n", self._at)
        end = len(self._text) if end < 0 else end
        self._at, self._number = end + 1, self._number + 1
        return self._text[start:end]

    def _rest_of_cell(self) -> list[str]:
        opened = self._at, self._number
        below = [self._line() for _ in range(_MOST_CELL_LINES) if self._at <= len(self._text)]
        self._at, self._number = opened
        plain = takewhile(lambda one: not is_written_stamp(one.split(self._separator)[0]), below)
        closing = next((n for n, one in enumerate(plain, 1) if one.count('"') % 2), 0)
        return [self._line() for _ in range(closing)]

    def block(self, width: int, column: int) -> Block | None:
        """The next lines, if all are alike and have a time in `column`. Else none is taken."""
        if self._at < self._irregular_until or self._separator == " ":
            return None
        end = self._text.rfind("\n", self._at, self._at + _BLOCK_CHARACTERS) + 1
        # A footer or an empty last line should not hold up all that is above it.
        for until in (end, self._text.rfind("\n", self._at, max(end - 2000, 0)) + 1):
            cells = _cells(self._text[self._at : until], self._separator, width)
            if cells is not None and _are_times(cells[column]):
                places = self._number + 1 + np.arange(cells.shape[1])
                self._at, self._number = until, int(places[-1])
                return Block(places, [one.copy() for one in cells])
        self._irregular_until = max(end, self._at + _BLOCK_CHARACTERS)
        return None


def _are_times(cells: np.ndarray) -> bool:
    return all(is_written_stamp(cell) for cell in set(cells.tolist()) if not cell[:1].isdigit())


def _cells(text: str, separator: str, width: int) -> np.ndarray | None:
    """Equal cells share one string, which is what keeps millions of them in memory."""
    count = text.count(separator, 0, text.find("\n")) + 1
    names = [str(n) for n in range(count)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, quote_char=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    if not 0 < table.num_rows == text.count("\n"):
        return None
    coded = pa.concat_arrays([c for one in table.columns for c in one.chunks]).dictionary_encode()
    texts = coded.dictionary.to_numpy(zero_copy_only=False).tolist()
    if count * (1 + max(map(len, texts))) > csv.field_size_limit():
        return None
    if '"' in text:
        texts = [one[1:-1] if _QUOTED.fullmatch(one) else one for one in texts]
        if any('"' in one for one in texts):
            return None
    stripped = np.array([one.strip() for one in texts], dtype=object)
    cells = stripped[coded.indices.to_numpy()].reshape(count, -1)
    if count < width:
        return np.vstack([cells, np.full((width - count, table.num_rows), "", dtype=object)])
    return cells[:width] if (cells[width:] == "").all() else None
