"""When lines that were added to a file can be read without the lines above them.

Much is inferred from a file as a whole: its decimal mark, its date order, how long a value holds.
So the added lines are read under the file's headings, and count only if all of that comes out the
same, and if they are later forecasts or go on exactly where the file ended. In any doubt, the whole
file is read again.
"""

import hashlib
import re
from typing import NamedTuple

from pipeline.sources.layers import Layer
from pipeline.sources.limits import MAX_CELLS, MAX_ROWS
from pipeline.sources.series import Reading
from pipeline.sources.tables.table import Table

# The others have rules of their own that look at all rows.
_FORMATS = ("table", "SMARD CSV", "ENTSO-E CSV")
_LINE_END = re.compile(rb"\r?\n")
# A quote that is left open may be closed this far below.
_LAST_LINES = 25
_LEAST_LINES = 600
_EDGE_BYTES = 500_000


class Frame(NamedTuple):
    """Of delimited text: what stands above the first row of values, and the size of it all."""

    head_bytes: int
    head_lines: int
    columns: int
    lines: int


class Ending(NamedTuple):
    head_bytes: int
    head_lines: int
    columns: int
    lines: int
    # A digest of all that was inferred.
    conventions: str
    # As in Reach.
    opens_s: float | None
    closes_s: float | None
    is_issued: bool


class Outline(NamedTuple):
    """What is needed of a file's bytes once they are decoded."""

    top: bytes
    lines: int


def outline_of(raw: bytes) -> Outline | None:
    """None unless its lines end plainly, the last too."""
    if b"\0" in raw[:400] or raw.endswith(b"\x1a"):
        return None
    if b"\r" in raw and raw.count(b"\r") != raw.count(b"\r\n"):
        return None
    if any(line.count(b'"') % 2 for line in raw[-_EDGE_BYTES:].rsplit(b"\n", _LAST_LINES)[1:]):
        return None
    return Outline(raw[:_EDGE_BYTES], raw.count(b"\n") + (not raw.endswith(b"\n")))


def frame_of(outline: Outline | None, tables: list[Table]) -> Frame | None:
    if outline is None or len(tables) != 1 or (table := tables[0]).format not in _FORMATS:
        return None
    if not (table.separator.strip() and len(table.places)) or table.footer:
        return None
    *head, below = outline.top.split(b"\n", int(table.places[0]) - 1)
    if len(head) + 1 != table.places[0]:
        return None
    columns = sum(line.count(table.separator.encode()) for line in head) + 1
    return Frame(len(outline.top) - len(below), len(head), columns, outline.lines)


def ending_of(frame: Frame, reading: Reading, layers: list[tuple[str, Layer]]) -> Ending | None:
    if not (reading.reach and layers):
        return None
    inferred, opens_s, closes_s, is_issued = reading.reach
    series = [
        ({**vars(one), "points": None}, int(one.points["minutes"].min())) for one in reading.series
    ]
    described = [(name, layer.quantity, layer.members) for name, layer in layers]
    text = repr((frame.head_bytes, inferred, series, described))
    return Ending(
        *frame, hashlib.sha256(text.encode()).hexdigest()[:24], opens_s, closes_s, is_issued
    )


def added_lines(raw: bytes, size: int, before: Ending) -> bytes | None:
    """What follows the first `size` bytes, under the file's headings."""
    added = raw[size:]
    if raw[size - 1 : size] != b"\n":
        if not (line_end := _LINE_END.match(added)):
            return None
        added = added[line_end.end() :]
    # Comments are passed over more freely at the top of a file.
    if b"#" in added or b"//" in added:
        return None
    is_utf8 = added.decode(errors="ignore").encode() == added
    return raw[: before.head_bytes] + added if is_utf8 else None


def continued(before: Ending, added: Ending | None) -> Ending | None:
    """The ending of both together, if the second goes on from the first."""
    if added is None or added.conventions != before.conventions:
        return None
    lines = before.lines + added.lines - added.head_lines
    # A short file takes no time, and its first rows still decide what its columns are.
    if before.lines < _LEAST_LINES or before.closes_s is None or added.opens_s is None:
        return None
    follows = (
        added.opens_s > before.closes_s if before.is_issued else added.opens_s == before.closes_s
    )
    if not follows or lines >= MAX_ROWS or lines * before.columns > MAX_CELLS:
        return None
    return before._replace(lines=lines, closes_s=added.closes_s)
