"""Prices as the JSON of Energy-Charts and of aWATTar."""

import re
from typing import Any

from pipeline.portfolio.zones import find_zone
from pipeline.sources.tables.table import Table


def is_energy_charts(document: Any) -> bool:
    return isinstance(document, dict) and {"unix_seconds", "price"} <= document.keys()


def energy_charts_tables(document: Any, label: str) -> list[Table]:
    heading = f"price ({document.get('unit') or 'EUR/MWh'})"
    columns = {"time": document["unix_seconds"] or [], heading: document["price"] or []}
    table = Table.of(label, "Energy-Charts JSON", columns, traits={heading: {"name": "price"}})
    terms = document.get("license_info")
    if terms and "CC BY" not in terms:
        table.notes.append(f"its licence is restricted: {terms}")
    return [table]


def is_awattar(document: Any) -> bool:
    return isinstance(document, dict) and document.get("object") == "list" and "data" in document


def awattar_tables(document: Any, label: str) -> list[Table]:
    rows = document["data"]
    columns = {
        "time": [row["start_timestamp"] for row in rows],
        "minutes": [
            (int(row["end_timestamp"]) - int(row["start_timestamp"])) // 60_000 for row in rows
        ],
        "unit": [row["unit"] for row in rows],
        "marketprice": [row["marketprice"] for row in rows],
    }
    country = re.match(r"/(\w\w)/", document.get("url", ""))
    traits = {"*": {"zone": find_zone(country[1]) if country else None}}
    return [Table.of(label, "aWATTar JSON", columns, traits=traits)]
