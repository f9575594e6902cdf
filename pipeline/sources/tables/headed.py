"""Finds a table by its headings, for files whose rows need not hold a date."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.text import slug
from pipeline.sources.limits import check_shape
from pipeline.sources.tables.header import HEAD_ROWS, filled_rows, is_comment
from pipeline.sources.tables.lines import Row
from pipeline.sources.tables.numbers import is_number
from pipeline.sources.tables.records import TOTAL
from pipeline.sources.tables.stamps import is_written_stamp
from pipeline.sources.tables.table import Table


@dataclass(frozen=True)
class Headed:
    is_heading: Callable[[str], bool]
    # What to say of a file that has none of the headings.
    remedy: str

    def find(self, rows: Iterable[Row], label: str, place_word: str) -> Table | None:
        """The headings are in the first of the rows that have most of the known ones."""
        filled = list(filled_rows(rows))
        counts = [self._count(row) for row in filled[:HEAD_ROWS]]
        if not any(counts):
            return None
        top = int(np.argmax(counts))
        first, *others = filled[top][1]
        table = Table(label, [first.lstrip("#/ "), *others], [], np.array([]), place_word)
        table.preamble = [",".join(cells) for _, cells in filled[:top]]
        body = [
            row for row in filled[top + 1 :] if not is_comment(row) and row[1] != filled[top][1]
        ]
        if body and _holds_units(body[0][1], table.headings):
            for column, unit in enumerate(body.pop(0)[1]):
                if not f"_{slug(table.headings[column])}".endswith(slug(unit)):
                    table.headings[column] += f" ({unit.strip('()[]')})"
        while body and _is_note(body[-1][1]):
            body.pop()
        _fill(table, body)
        return table

    def _count(self, row: Row) -> int:
        cells = row[1]
        if len(cells) < 2 or is_written_stamp(cells[0]) or is_written_stamp(cells[1]):
            return 0
        return sum(self.is_heading(cell) for cell in cells if cell and not is_number(cell))


def _holds_units(cells: list[str], headings: list[str]) -> bool:
    has_data = any(is_number(cell) or cell[:1].isdigit() for cell in cells)
    says_unit = any(sign in cell.lower() for cell in cells for sign in ("eur", "€", "/"))
    return says_unit and not has_data and len(cells) <= len(headings)


def _is_note(cells: list[str]) -> bool:
    is_text = not cells[0][:1].isdigit() and not any(map(is_number, cells))
    return is_text or (bool(TOTAL.fullmatch(cells[0])) and not any(map(is_written_stamp, cells)))


def _fill(table: Table, body: list[Row]) -> None:
    width = len(table.headings)
    check_shape(len(body), width, table.label)
    flat: list[str] = []
    for place, cells in body:
        if len(cells) > width:
            raise HeadraceError(
                f"{table.label}, {table.place_word} {place}: {len(cells)} values under {width} "
                "headings. Add the heading, or quote numbers that have a decimal comma."
            )
        flat += cells + [""] * (width - len(cells))
    table.places = np.array([place for place, _ in body], dtype=int)
    table.columns = list(np.array(flat, dtype=object).reshape(-1, width).T)
