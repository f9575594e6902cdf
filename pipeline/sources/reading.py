"""Reads one file, recognised by its content."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.text import decode, read_bytes
from pipeline.portfolio.inputs import ReadOptions
from pipeline.sources.formats.csv_dialects import adapt_dialect
from pipeline.sources.formats.entsoe_xml import entsoe_tables
from pipeline.sources.formats.json_documents import json_tables
from pipeline.sources.kinds import KINDS, Kind
from pipeline.sources.limits import MAX_FILE_BYTES
from pipeline.sources.series import Reading
from pipeline.sources.tables.containers import excel_table, parquet_table, text_table
from pipeline.sources.tables.headed import Headed
from pipeline.sources.tables.interpret import table_series
from pipeline.sources.tables.table import Table
from pipeline.sources.units import FOREIGN, split_unit

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV.",
    b"\x1f\x8b": "compressed. Unpack it.",
    b"%PDF": "a PDF. Download the data as CSV.",
}
_PARQUET, _ZIP = b"PAR1", b"PK\x03\x04"
# So that a run parses a service's reply once, however many steps and days ask for it.
_PARSED: dict[tuple[str, str], tuple[tuple, Reading]] = {}


def read_file(
    path: Path,
    kind: str,
    options: ReadOptions | None = None,
    usual_timezone: str | None = None,
    label: str | None = None,
) -> Reading:
    """`usual_timezone` serves where neither the file nor the options name one."""
    label = label or str(path)
    raw = read_bytes(path, label, MAX_FILE_BYTES)
    return _read(raw, label, kind, options or ReadOptions(), usual_timezone)


def read_once(
    raw: bytes, label: str, kind: str, options: ReadOptions, usual_timezone: str | None
) -> Reading:
    signature = (hashlib.sha256(raw).digest(), options, usual_timezone)
    if _PARSED.get((label, kind), (None,))[0] != signature:
        _PARSED[label, kind] = signature, _read(raw, label, kind, options, usual_timezone)
    return _PARSED[label, kind][1]


def _read(
    raw: bytes, label: str, kind: str, options: ReadOptions, usual_timezone: str | None
) -> Reading:
    return reading_of(file_tables(raw, label, options), label, kind, options, usual_timezone)


def reading_of(
    tables: list[Table], label: str, kind: str, options: ReadOptions, usual_timezone: str | None
) -> Reading:
    # Of a document's several tables, some may be about other things.
    relevant = [table for table in tables if _has_values(table, KINDS[kind])] or tables
    read = [table_series(table, KINDS[kind], options, usual_timezone) for table in relevant]
    series = [one for of_table, _ in read for one in of_table if len(one.points)]
    series = [
        replace(one, name=f"{one.name} ({one.points['minutes'][0]} min)")
        if len(relevant) > 1 and sum(other.name == one.name for other in series) > 1
        else one
        for one in series
    ]
    notes = list(dict.fromkeys(note for table in relevant for note in table.notes))
    if not series:
        notes.append("it holds no data")
    reach = read[0][1] if len(read) == 1 else None
    return Reading(label, tables[0].format if tables else "empty file", series, notes, reach)


def file_tables(
    raw: bytes, label: str, options: ReadOptions, headed: Headed | None = None
) -> list[Table]:
    """Without `headed`, a table is known by the times in its rows."""
    return tables_in(text_or_bytes(raw, label, options), label, options, headed)


def text_or_bytes(raw: bytes, label: str, options: ReadOptions) -> str | bytes:
    for mark, what in _REFUSED.items():
        if raw.startswith(mark):
            raise HeadraceError(f"{label}: this is {what}")
    return raw if raw.startswith((_PARQUET, _ZIP)) else decode(raw, label, options.encoding)


def tables_in(
    content: str | bytes, label: str, options: ReadOptions, headed: Headed | None = None
) -> list[Table]:
    if isinstance(content, bytes):
        if content.startswith(_PARQUET):
            return [parquet_table(content, label)]
        table = excel_table(content, label, options.sheet, headed)
    else:
        if not content or content.isspace():
            return []
        if re.match(r"\s*<(?i:!doctype html|html)", content):
            raise HeadraceError(f"{label}: this is a web page. Download the data itself.")
        if re.match(r"\s*<", content):
            return entsoe_tables(content, label)
        if re.match(r'\s*(\{|\[\s*[\[\]{"\d])', content):
            return json_tables(content, label)
        table = text_table(content, label, headed)
    adapt_dialect(table)
    return [table]


def _has_values(table: Table, kind: Kind) -> bool:
    return any(
        unit and unit.quantity in (*kind.quantities, FOREIGN) and not kind.other_words.search(stem)
        for stem, unit in map(split_unit, table.headings)
    )
