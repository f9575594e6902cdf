"""How large an input may be. Ten years of quarter-hours are 350,000 rows."""

from pipeline.basics.errors import HeadraceError

MAX_FILE_BYTES = 300_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 6_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 40_000_000
MAX_SERIES = 5_000
MAX_DEPTH = 40


def refuse_above(count: int, limit: int, what: str, label: str) -> None:
    if count > limit:
        raise HeadraceError(f"{label}: more than the limit of {limit:,} {what}. Split the file.")


def check_shape(rows: int, columns: int, label: str) -> None:
    refuse_above(rows, MAX_ROWS, "rows", label)
    refuse_above(columns, MAX_COLUMNS, "columns", label)
    refuse_above(rows * columns, MAX_CELLS, "cells", label)
