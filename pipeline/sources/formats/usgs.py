"""River discharge from the U.S. Geological Survey: RDB text, NWIS JSON and OGC GeoJSON."""

import re
from typing import Any

import numpy as np

from pipeline.sources.tables.numbers import is_number
from pipeline.sources.tables.table import Table

_DISCHARGE = "00060"
# Of daily values, the others are the minimum and the maximum.
_MEAN_OR_INSTANT = ("00003", "00000", "00011", None)
_OFFSETS = {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10, "AST": -4, "UTC": 0}
_OFFSETS |= {
    name.replace("ST", "DT"): hours + 1 for name, hours in _OFFSETS.items() if "ST" in name
}


def _reading(cell: Any) -> str:
    """Codes such as Ice and Eqp stand where there is no value."""
    return str(cell) if is_number(str(cell)) else ""


def adapt_rdb(table: Table) -> None:
    if table.headings[:3] != ["agency_cd", "site_no", "datetime"]:
        return
    table.format = "USGS RDB"
    if "tz_cd" in table.headings:
        zones = [
            f"{_OFFSETS[z]:+03d}:00" if z in _OFFSETS else f" {z}" for z in table.column("tz_cd")
        ]
        table.columns[2] = table.columns[2] + np.array(zones, dtype=object)
    discharge = re.compile(rf"\d+_{_DISCHARGE}(_00003)?")
    table.keep_columns(lambda h: h in ("site_no", "datetime") or bool(discharge.fullmatch(h)))
    for n, heading in enumerate(table.headings[2:], 2):
        table.columns[n] = np.array([_reading(cell) for cell in table.columns[n]], dtype=object)
        table.headings[n] = f"{heading} (ft3/s)"


def is_nwis(document: Any) -> bool:
    return isinstance(document, dict) and "timeSeries" in (document.get("value") or ())


def nwis_tables(document: Any, label: str) -> list[Table]:
    tables = []
    for series in document["value"]["timeSeries"]:
        _, _, parameter, *statistic = series["name"].split(":")
        if parameter != _DISCHARGE or (statistic or [None])[0] not in _MEAN_OR_INSTANT:
            continue
        for number, block in enumerate(series["values"]):
            name = series["name"] + (f" method {number + 1}" if number else "")
            heading = f"discharge ({series['variable']['unit']['unitCode']})"
            columns = {
                "time": [point["dateTime"] for point in block["value"]],
                "site": [name] * len(block["value"]),
                heading: [_reading(point["value"]) for point in block["value"]],
            }
            tables.append(Table.of(label, "USGS NWIS JSON", columns))
    return tables


def is_ogc(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") == "FeatureCollection"


def ogc_tables(document: Any, label: str) -> list[Table]:
    rows = [
        row
        for row in (feature["properties"] for feature in document["features"])
        if row.get("parameter_code", _DISCHARGE) == _DISCHARGE
        and row.get("statistic_id") in _MEAN_OR_INSTANT
    ]
    columns = {
        "time": [row["time"] for row in rows],
        "site": [row.get("monitoring_location_id", "discharge") for row in rows],
        "unit": [row["unit_of_measure"] for row in rows],
        "discharge": [_reading(row["value"]) for row in rows],
    }
    return [Table.of(label, "USGS GeoJSON", columns)]
