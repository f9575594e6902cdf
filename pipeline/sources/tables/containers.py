"""Tables out of delimited text, Excel workbooks and Parquet files."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.basics.errors import HeadraceError, listed, suggest
from pipeline.sources.limits import MAX_ROWS, MAX_UNPACKED_BYTES, check_shape, refuse_above
from pipeline.sources.tables.headed import Headed
from pipeline.sources.tables.header import find_table
from pipeline.sources.tables.lines import Lines, Row
from pipeline.sources.tables.table import OPTION_HINT, Table

# The comma late, because it may be a decimal mark.
_SEPARATORS = ";\t|, "
_NO_TABLE = (
    "no table with a date and a value in each row was found. Write one like: "
    "time,price_eur_mwh and below it 2025-03-31T14:00+02:00,61.5"
)


def text_table(text: str, label: str, headed: Headed | None = None) -> Table:
    find = headed.find if headed else find_table
    refuse_above(text.count("\n"), MAX_ROWS, "rows", label)
    for separator in _SEPARATORS:
        if separator in text and (table := find(Lines(text, separator, label), label, "line")):
            table.separator = separator
            return table
    raise HeadraceError(f"{label}: {headed.remedy if headed else _NO_TABLE}")


def excel_table(raw: bytes, label: str, sheet: str | None, headed: Headed | None = None) -> Table:
    sheets = excel_sheets(raw, label, sheet, headed)
    tables = {name: table for name, table in sheets.items() if table}
    if len(tables) > 1:
        raise HeadraceError(
            f"{label}: the sheets {listed(tables)} each hold a table. State sheet {OPTION_HINT}."
        )
    if not tables:
        raise HeadraceError(f"{label}: {headed.remedy if headed else _NO_TABLE}")
    return next(iter(tables.values()))


def excel_sheets(
    raw: bytes, label: str, sheet: str | None = None, headed: Headed | None = None
) -> dict[str, Table | None]:
    """The sheets that are not blank, with the table in each if it has one."""
    import openpyxl  # Slow to import, and seldom needed.

    find = headed.find if headed else find_table
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        refuse_above(unpacked, MAX_UNPACKED_BYTES, "bytes unpacked", label)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            if sheet is not None and sheet not in names:
                raise HeadraceError(f"{label}: no sheet '{sheet}'. {suggest(sheet, names)}")
            return {
                name: find(_sheet_rows(book[name], label), label, "row")
                for name in ([sheet] if sheet else names)
                if any(any(cells) for _, cells in _sheet_rows(book[name], label))
            }
    except HeadraceError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise HeadraceError(
            f"{label}: not a readable .xlsx workbook ({type(error).__name__}). "
            "Unpack it if it is an archive, or save it again as .xlsx or CSV."
        ) from None


def _sheet_rows(page: Any, label: str) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs write wrong ones.
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        refuse_above(number, MAX_ROWS, "rows", label)
        yield number, [_cell_text(value) for value in values]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):
        # Times filled down a column drift by fractions of a second.
        value = (value + timedelta(seconds=30)).replace(second=0, microsecond=0)
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, timedelta):
        return "{}:{:02d}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else str(value)


def parquet_table(raw: bytes, label: str) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        meta = file.metadata
        check_shape(meta.num_rows, meta.num_columns, label)
        unpacked = sum(meta.row_group(n).total_byte_size for n in range(meta.num_row_groups))
        refuse_above(unpacked, MAX_UNPACKED_BYTES, "bytes unpacked", label)
        data = file.read()
        columns = {
            name: column.cast(pa.string()).to_pylist()
            for name, column in zip(data.column_names, data.columns, strict=True)
            if not pa.types.is_nested(column.type)
        }
    except (pa.ArrowException, OSError, ValueError) as error:
        raise HeadraceError(
            f"{label}: not a readable Parquet file ({str(error)[:80]}). Write it again."
        ) from None
    return Table.of(label, "table", columns)
