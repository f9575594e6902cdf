"""Cells as numbers, with either decimal mark."""

import re
from functools import lru_cache

import numpy as np

from pipeline.sources.tables.table import OPTION_HINT, Table, distinct

MISSING = frozenset(
    (
        *("", "-", "--", "---", "\u2013", "\u2014", "?", ".", "..", "...", "x", "*"),
        *("n/a", "na", "n.a.", "n.a", "n/e", "nan", "null", "none", "nil", "missing", "no data"),
        *("#n/a", "#nv", "#na", "<na>", "\\n", "k.a.", "nd", "n.d."),
    )
)
_MISSING_CODES = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -999999.0)
_GROUPING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_FORMS = {
    "point": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"),
    "comma": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:e[-+]?\d+)?"),
}


def _tidy(cell: str) -> str:
    cell = cell.lower().replace("\u2212", "-").removeprefix("'").strip("€ \u00a0")
    return (
        cell if cell.isascii() and " " not in cell and "'" not in cell else _GROUPING.sub("", cell)
    )


@lru_cache(maxsize=2**16)
def _readings(cell: str) -> dict[str, float]:
    """The cell's number under each decimal mark that fits it."""
    tidy = _tidy(cell)
    plain = {"point": tidy.replace(",", ""), "comma": tidy.replace(".", "").replace(",", ".")}
    return {mark: float(plain[mark]) for mark, form in _FORMS.items() if form.fullmatch(tidy)}


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def decimal_mark(table: Table, columns: list[np.ndarray], stated: str | None) -> str:
    """From the cells that can be read in one way only; the others must follow them."""
    if stated:
        return stated
    votes = dict.fromkeys(_FORMS, 0)
    either: tuple[np.ndarray, str] | None = None
    for cells in columns:
        for cell in distinct(cells)[1][:5000]:
            fits = list(_readings(cell))
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits and ("," in cell or "." in cell):
                either = either or (cells, cell)
    if any(votes.values()) or either is None:
        return max(votes, key=lambda mark: votes[mark])
    cells, cell = either
    # A semicolon is what spreadsheets separate with where the comma is the decimal mark.
    dotted_dates = any(
        re.match(r"\d\d?\.\d\d?\.", text) for column in table.columns for text in column[:1]
    )
    continental = table.separator == ";" or (table.separator == "\t" and dotted_dates)
    if ("," in cell) == continental:
        return "comma" if "," in cell else "point"
    raise table.error(
        int(np.argmax(cells == cell)),
        f"'{cell}' may have a decimal mark or a thousands mark. "
        f"State decimal: point or decimal: comma {OPTION_HINT}.",
    )


def parse_numbers(
    table: Table,
    cells: np.ndarray,
    heading: str,
    mark: str,
    missing_codes: tuple[float, ...] = _MISSING_CODES,
) -> np.ndarray:
    """NaN where a value is missing."""
    codes, texts = distinct(cells)
    numbers = np.array([_readings(text).get(mark, np.nan) for text in texts], dtype=float)
    for code in np.flatnonzero(np.isnan(numbers)):
        if _tidy(text := texts[code]) not in MISSING:
            raise table.error(
                int(np.argmax(codes == code)),
                f"'{text[:40]}' under '{heading}' is not a number with a decimal {mark}. "
                "Correct it, or leave the cell empty if the value is missing.",
            )
    numbers[(numbers[:, None] == missing_codes).any(axis=1)] = np.nan
    return numbers[codes]
