"""PVGIS typical years and hourly series, as CSV or JSON."""

import re
from typing import Any

import numpy as np

from pipeline.sources.tables.table import Table

_COLUMNS = {"G(h)": "W/m2", "G(i)": "W/m2", "WS10m": "m/s", "P": "W"}


def is_pvgis(document: Any) -> bool:
    return isinstance(document, dict) and {"inputs", "outputs"} <= document.keys()


def pvgis_tables(document: Any, label: str) -> list[Table]:
    outputs = document["outputs"]
    records = outputs["tmy_hourly"] if "tmy_hourly" in outputs else outputs["hourly"]
    table = Table.of(label, "table", {key: [r[key] for r in records] for key in records[0]})
    adapt_pvgis_csv(table)
    table.format = "PVGIS JSON"
    return [table]


def adapt_pvgis_csv(table: Table) -> None:
    if not all(re.fullmatch(r"\d{8}:\d{4}", cell) for cell in table.columns[0][:3]):
        return
    if not table.headings[0].startswith("time") or not _COLUMNS.keys() & set(table.headings):
        return
    table.format = "PVGIS CSV"
    # Only typical years head their time with its zone.
    table.traits["*"] = {"typical_year": table.headings[0] == "time(UTC)"}
    table.facts |= {"timezone": "UTC", "interval_minutes": 60}
    # A value stands for its hour; the minutes say when the satellite passed.
    table.columns[0] = np.array([f"{cell[:-2]}00" for cell in table.columns[0]], dtype=object)
    table.keep_columns(lambda heading: heading.startswith("time") or heading in _COLUMNS)
    for n, name in enumerate(table.headings[1:], 1):
        table.headings[n] = f"{name} [{_COLUMNS[name]}]"
        table.traits[table.headings[n]] = {"name": name}
