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
# So that a run parses a file once, however many steps and days ask for it.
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
    return read_once(raw, label, kind, options or ReadOptions(), usual_timezone)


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
    tables = file_tables(raw, label, options)
    # Of a document's several tables, some may be about other things.
    relevant = [table for table in tables if _has_values(table, KINDS[kind])] or tables
    series = [
        s for table in relevant for s in table_series(table, KINDS[kind], options, usual_timezone)
    ]
    series = [one for one in series if len(one.points)]
    series = [
        replace(one, name=f"{one.name} ({one.points['minutes'][0]} min)")
        if len(relevant) > 1 and sum(other.name == one.name for other in series) > 1
        else one
        for one in series
    ]
    notes = list(dict.fromkeys(note for table in relevant for note in table.notes))
    if not series:
        notes.append("it holds no data")
    return Reading(label, tables[0].format if tables else "empty file", series, notes)


def file_tables(
    raw: bytes, label: str, options: ReadOptions, headed: Headed | None = None
) -> list[Table]:
    """Without `headed`, a table is known by the times in its rows."""
    for mark, what in _REFUSED.items():
        if raw.startswith(mark):
            raise HeadraceError(f"{label}: this is {what}")
    if raw.startswith(b"PAR1"):
        return [parquet_table(raw, label)]
    if raw.startswith(b"PK\x03\x04"):
        table = excel_table(raw, label, options.sheet, headed)
    else:
        text = decode(raw, label, options.encoding)
        if not text.strip():
            return []
        if re.match(r"\s*<(?i:!doctype html|html)", text):
            raise HeadraceError(f"{label}: this is a web page. Download the data itself.")
        if re.match(r"\s*<", text):
            return entsoe_tables(text, label)
        if re.match(r'\s*(\{|\[\s*[\[\]{"\d])', text):
            return json_tables(text, label)
        table = text_table(text, label, headed)
    adapt_dialect(table)
    return [table]


def _has_values(table: Table, kind: Kind) -> bool:
    return any(
        unit and unit.quantity in (*kind.quantities, FOREIGN) and not kind.other_words.search(stem)
        for stem, unit in map(split_unit, table.headings)
    )
