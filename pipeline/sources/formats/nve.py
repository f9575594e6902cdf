"""Norwegian river flows from NVE's HydAPI."""

from typing import Any

from pipeline.sources.tables.table import Table

_DISCHARGE = 1001


def is_nve(document: Any) -> bool:
    return isinstance(document, dict) and {"apiVersion", "data"} <= document.keys()


def nve_tables(document: Any, label: str) -> list[Table]:
    tables = []
    for series in document["data"]:
        if series["parameter"] != _DISCHARGE:
            continue
        points = series["observations"]
        columns = {
            "time": [point["time"] for point in points],
            "station": [series["stationId"]] * len(points),
            f"parameter {_DISCHARGE} ({series['unit']})": [point["value"] for point in points],
        }
        table = Table.of(label, "NVE HydAPI JSON", columns)
        # Daily means are stamped at Norwegian noon.
        if all("T11:00" in stamp for stamp in columns["time"]):
            table.facts["interval_minutes"] = 1440
            table.traits["*"] = {"shift_minutes": -720}
        tables.append(table)
    return tables
