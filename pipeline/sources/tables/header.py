"""Finds the table among a file's titles, comments, empty rows and footers."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.headings import BRACKETS, squashed
from pipeline.basics.text import slug
from pipeline.sources.limits import check_shape
from pipeline.sources.tables.lines import Block, Lines, Row
from pipeline.sources.tables.numbers import is_missing, is_number
from pipeline.sources.tables.roles import TIME_WORDS
from pipeline.sources.tables.stamps import is_written_stamp
from pipeline.sources.tables.table import Table
from pipeline.sources.units import parse_unit, split_unit

HEAD_ROWS = 500
# The row under the headings of an RDB file.
_FIELD_WIDTH = re.compile(r"\d+[sdn]")


def find_table(rows: Iterable[Row], label: str, place_word: str) -> Table | None:
    """None if no row near the top has a time beside a value."""
    filled = filled_rows(rows)
    head = list(islice(filled, HEAD_ROWS))
    body = [row for row in head if not is_comment(row)]
    start = _first_data_row(body)
    if start is None:
        return None
    first, time_column = start
    above = [row for row in head if row[0] < body[first][0]] if first < len(body) else head
    headings, used = _headings(above, time_column, label, place_word)
    table = Table(label, headings, [], np.array([]), place_word)
    table.preamble = [",".join(cells) for _, cells in above[: used or None]]
    _fill(
        table, chain(body[first:], filled), time_column, rows if isinstance(rows, Lines) else None
    )
    return table


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    for place, cells in rows:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield place, cells


def is_comment(row: Row) -> bool:
    return row[1][0].startswith(("#", "//"))


def _first_data_row(rows: list[Row]) -> tuple[int, int] | None:
    """Its index, and the column of its time."""
    for n, (_, cells) in enumerate(rows):
        stamps = [c for c, cell in enumerate(cells) if is_written_stamp(cell)]
        if stamps and any(is_number(cell) or (cell and is_missing(cell)) for cell in cells):
            while n and _belongs_to_data(rows[n - 1][1], stamps[0]):
                n -= 1
            return n, stamps[0]
    # Times as plain numbers, no value at the top, or no rows at all: go by the heading.
    for n, (_, cells) in enumerate(rows):
        for c, cell in enumerate(cells):
            named = len(cells) > 1 and len(cell) < 40 and TIME_WORDS.search(squashed(cell))
            below = "".join(rows[n + 1][1][c : c + 1]) if n + 1 < len(rows) else "0"
            # Split at the wrong sign, as at the bar in BZN|FR, a cell holds the true separator.
            is_unsplit = re.search(r"[;\t|]", cell) or ("," in cell and "," in below)
            if named and not is_unsplit and below[:1].isdigit():
                return n + 1, c
    return None


def _belongs_to_data(cells: list[str], time_column: int) -> bool:
    """Rows without a value, or with a spoilt time, are data too."""
    cell = "".join(cells[time_column : time_column + 1])
    return (cell[:1].isdigit() and not _FIELD_WIDTH.fullmatch(cell)) or is_written_stamp(cell)


def _headings(
    above: list[Row], time_column: int, label: str, place_word: str
) -> tuple[list[str], int]:
    """The headings, and the index from the end at which they start."""
    plain = [n for n in range(-len(above), 0) if not is_comment(above[n])]
    if plain and len(above[plain[-1]][1]) > 1:
        last = plain[-1]
    elif above and len(above[-1][1]) > 1:
        last = -1
    else:
        raise HeadraceError(
            f"{label}: no headings above the first {place_word} of values. "
            "Add some, such as time,price_eur_mwh."
        )
    cells = [above[last][1][0].lstrip("#/ "), *above[last][1][1:]]
    names = above[plain[-2]][1] if len(plain) > 1 and last == plain[-1] else []
    joined = _two_rows(names, cells, time_column) if len(names) > 1 else None
    return (cells, last) if joined is None else (joined, plain[-2])


def _two_rows(upper: list[str], lower: list[str], time_column: int) -> list[str] | None:
    """The headings, if the lower row only adds units or heights to the upper one."""
    if all(_FIELD_WIDTH.fullmatch(cell) for cell in lower):
        return upper
    pairs = list(zip(upper, lower + [""] * len(upper), strict=False))
    if squashed(lower[0]) == "height":
        return [upper[0], *(f"{name} {height} m" for name, height in pairs[1:])]
    over_time, under_time = (squashed("".join(r[time_column:][:1])) for r in (upper, lower))
    has_units = any(map(parse_unit, lower)) or TIME_WORDS.search(over_time)
    if len(lower) > len(upper) or TIME_WORDS.search(under_time) or not has_units:
        return None
    return [_with_unit(name, unit) for name, unit in pairs]


def _with_unit(name: str, unit: str) -> str:
    if slug(name).endswith(f"_{slug(unit)}"):
        return name
    heading = f"{name} {unit}" if BRACKETS.search(unit) else f"{name} ({unit})"
    says_more = split_unit(heading)[1] or (slug(unit) and not split_unit(name)[1])
    return heading if says_more else name


def _has_other_time(cells: list[str], first_row: list[str]) -> bool:
    return any(all(map(is_written_stamp, pair)) for pair in zip(cells, first_row, strict=False))


def _fill(table: Table, rows: Iterable[Row], time_column: int, lines: Lines | None) -> None:
    """`lines` is what `rows` come from, once they are past the head of the file."""
    width = len(table.headings)
    check_shape(0, width, table.label)
    blocks: list[Block] = []
    places: list[int] = []
    flat: list[str] = []
    first_row: list[str] = []
    count = 0
    # Rows that are not data: a footer, unless data follows them.
    odd: list[Row] = []
    for place, cells in rows:
        time_cell = cells[time_column] if time_column < len(cells) else ""
        has_time = time_cell[:1].isdigit() or is_written_stamp(time_cell)
        # Of several columns of times, the first may be one that some rows leave empty.
        if not has_time and (time_cell or not _has_other_time(cells, first_row)):
            if not is_comment((place, cells)) and cells != table.headings:
                odd.append((place, cells))
            continue
        if odd:
            raise HeadraceError(
                f"{table.label}, {table.place_word} {odd[0][0]}: no date and time in "
                f"'{','.join(odd[0][1])[:60]}'. Correct it, or start it with # to skip it."
            )
        if len(cells) > width:
            raise HeadraceError(
                f"{table.label}, {table.place_word} {place}: {len(cells)} values under {width} "
                "headings. Add the heading, or quote numbers that have a decimal comma."
            )
        places.append(place)
        flat += cells + [""] * (width - len(cells))
        first_row, count = first_row or cells, count + 1
        if count % 10_000 == 0:
            check_shape(count, width, table.label)
        while (
            lines
            and count > HEAD_ROWS
            and time_column < width
            and (block := lines.block(width, time_column))
        ):
            blocks += [_block(places, flat, width), block]
            places, flat, count = [], [], count + len(block.places)
            check_shape(count, width, table.label)
    if any(is_number(cell) for _, cells in odd for cell in cells):
        table.notes.append(f"{table.place_word} {odd[0][0]} and below have no time and are skipped")
    table.footer = odd
    blocks.append(_block(places, flat, width))
    table.places = np.concatenate([block.places for block in blocks])
    table.columns = [np.concatenate([b.columns.pop(0) for b in blocks]) for _ in range(width)]


def _block(places: list[int], flat: list[str], width: int) -> Block:
    cells = np.array(flat, dtype=object).reshape(-1, width)
    return Block(np.array(places, dtype=int), list(cells.T))
