"""Open-Meteo's forecasts, ensembles, archives and river discharge, as JSON or CSV."""

import re
from typing import Any

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.sources.tables.table import Table

# Irradiance is the mean of the interval before its stamp, and everything else an instant's value.
_BLOCK_MINUTES = {"minutely_15": 15, "hourly": 60, "daily": 0}


def is_open_meteo(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    return isinstance(first, dict) and "utc_offset_seconds" in first


def open_meteo_tables(document: Any, label: str) -> list[Table]:
    """A table per location and block."""
    places = document if isinstance(document, list) else [document]
    tables = []
    for place in places:
        for block in _BLOCK_MINUTES:
            if block not in place:
                continue
            units = place.get(f"{block}_units", {})
            columns = {"time": place[block]["time"]}
            names = {}
            for name, values in place[block].items():
                if name != "time" and units.get(name) != "undefined":
                    heading = f"{name} ({units[name]})" if units.get(name) else name
                    columns[heading], names[heading] = values, name
            if len(places) > 1:
                columns["site"] = [f"{place['latitude']},{place['longitude']}"] * len(
                    columns["time"]
                )
                names = {}
            table = Table.of(label, "Open-Meteo JSON", columns)
            table.traits = {heading: {"name": name} for heading, name in names.items()}
            _set_clock(table, int(place["utc_offset_seconds"]), _BLOCK_MINUTES[block])
            tables.append(table)
    return tables


def adapt_open_meteo_csv(table: Table) -> None:
    above = [line.split(",") for line in table.preamble]
    if not above or "utc_offset_seconds" not in above[0]:
        return
    table.format = "Open-Meteo CSV"
    column = above[0].index("utc_offset_seconds")
    offsets = {cells[column] for cells in above[1:] if len(cells) == len(above[0])}
    if len(offsets) != 1 or not re.fullmatch(r"-?\d+", min(offsets)):
        raise HeadraceError(
            f"{table.label}: it needs one utc_offset_seconds above the table. "
            "Download it again with the time zone GMT."
        )
    times = next(
        c for h, c in zip(table.headings, table.columns, strict=True) if "time" in h.lower()
    )
    quarterly = any(cell.endswith(":15") for cell in times[:5])
    _set_clock(table, int(offsets.pop()), 15 if quarterly else 60)


def _set_clock(table: Table, offset_s: int, minutes: int) -> None:
    """One offset holds for the whole reply, whatever the clock of its time zone does."""
    hours, rest_s = divmod(abs(offset_s), 3600)
    offset = f"{'-' if offset_s < 0 else '+'}{hours:02d}:{rest_s // 60:02d}"
    for n, heading in enumerate(table.headings):
        if heading.lower() == "time":
            cells = [cell + offset if ":" in cell else cell for cell in table.columns[n]]
            table.columns[n] = np.array(cells, dtype=object)
        elif re.search("radiation|irradiance", heading) and "_instant" not in heading:
            table.traits.setdefault(heading, {})["shift_minutes"] = -minutes
