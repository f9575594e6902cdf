"""One file of inputs/, as layers by zone, farm or reservoir."""

import hashlib
from datetime import date
from typing import NamedTuple

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import noted_warnings
from pipeline.basics.text import read_bytes
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.appending import (
    Ending,
    Frame,
    added_lines,
    continued,
    ending_of,
    frame_of,
    outline_of,
)
from pipeline.sources.folder import InputFile
from pipeline.sources.layers import Layer, layers_of
from pipeline.sources.limits import MAX_FILE_BYTES
from pipeline.sources.matching import Matcher, OtherZone, matched_by
from pipeline.sources.reading import file_tables, reading_of, tables_in, text_or_bytes
from pipeline.sources.series import Reading
from pipeline.sources.tables.table import Table


class Content(NamedTuple):
    size: int
    digest: str


class ParsedFile(NamedTuple):
    content: Content
    layers: list[tuple[str, Layer]]
    # Those that were logged on the way, and what is still to be said of the file.
    warnings: list[str]
    notes: list[str]
    # Why the file is passed over, if its prices are for another zone.
    other_zone: str | None
    # Where lines that are added later can be read by themselves.
    ending: Ending | None


class FileParser:
    def __init__(self, portfolio: Portfolio, kind: str) -> None:
        self._portfolio, self._kind = portfolio, kind
        first_year = portfolio.market.first_day.year
        self.years = range(first_year - 1, max(first_year, date.today().year) + 3)

    @property
    def context(self) -> str:
        """All that a result depends on, but the file's label and content, and `years`."""
        portfolio, kind = self._portfolio, self._kind
        rules = portfolio.inputs.of(kind).files
        return repr((portfolio.market.timezone, rules, matched_by(portfolio, kind)))

    def whole(self, file: InputFile, size: int | None = None) -> ParsedFile:
        """Or its first `size` bytes."""
        raw = read_bytes(file.path, file.label, MAX_FILE_BYTES)[:size]
        content = Content(len(raw), hashlib.sha256(raw).hexdigest())
        with noted_warnings() as warnings:
            outline, text = outline_of(raw), text_or_bytes(raw, file.label, file.options)
            # A year of ensembles is 200 MB, so each stage's memory is given back for the next.
            del raw
            tables = tables_in(text, file.label, file.options)
            del text
            frame = None if warnings or file.options.encoding else frame_of(outline, tables)
            reading = self._reading(file, tables)
            del tables
            return self._parsed(file, content, reading, frame)._replace(warnings=warnings)

    def appended(self, file: InputFile, before: ParsedFile) -> ParsedFile | None:
        """With the rows of the added lines alone. None unless the whole would read the same."""
        if before.ending is None:
            return None
        raw, size = read_bytes(file.path, file.label, MAX_FILE_BYTES), before.content.size
        digest = hashlib.sha256(memoryview(raw)[:size])
        if digest.hexdigest() != before.content.digest:
            return None
        digest.update(memoryview(raw)[size:])
        if (added := added_lines(raw, size, before.ending)) is None:
            return None
        try:
            tables = file_tables(added, file.label, file.options)
            if (frame := frame_of(outline_of(added), tables)) is None:
                return None
            tables[0].places += before.ending.lines - frame.head_lines
            content = Content(len(raw), digest.hexdigest())
            parsed = self._parsed(file, content, self._reading(file, tables), frame)
        except HeadraceError:
            return None  # The whole file may explain it, and if not, gives the right message.
        ending = continued(before.ending, parsed.ending)
        if not (ending and set(parsed.notes) <= set(before.notes)):
            return None
        return parsed._replace(notes=before.notes, ending=ending)

    def _reading(self, file: InputFile, tables: list[Table]) -> Reading:
        timezone = self._portfolio.market.timezone
        return reading_of(tables, file.label, self._kind, file.options, timezone)

    def _parsed(
        self, file: InputFile, content: Content, reading: Reading, frame: Frame | None
    ) -> ParsedFile:
        matcher = Matcher(self._portfolio, self._kind, reading)
        try:
            matches = matcher.match(file.rules)
        except OtherZone as refusal:
            return ParsedFile(content, [], [], [], str(refusal), None)
        layers = [
            (match.target, layer)
            for match in matches
            for layer in layers_of(match, file.label, self.years)
            if len(layer.rows)
        ]
        ending = ending_of(frame, reading, layers) if frame else None
        return ParsedFile(content, layers, [], reading.notes + matcher.notes, None, ending)
