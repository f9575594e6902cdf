"""French river flows from Hub'Eau: daily means and real-time observations, in l/s."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pipeline.basics.timeline import to_seconds
from pipeline.sources.tables.table import Table

_DAILY_MEANS = ("QmnJ", "QmJ")
# Observations come at uneven times; each holds until the next, up to this long.
_HOLDS_MINUTES = 60


def is_hubeau(document: Any) -> bool:
    return isinstance(document, dict) and {"api_version", "data"} <= document.keys()


def hubeau_tables(document: Any, label: str) -> list[Table]:
    by_station = defaultdict(list)
    for row in document["data"]:
        if row.get("grandeur_hydro_elab", row.get("grandeur_hydro")) in (*_DAILY_MEANS, "Q", None):
            by_station[row.get("code_station") or row.get("code_site") or "station"].append(row)
    tables = [_station_table(station, rows, label) for station, rows in by_station.items()]
    if tables and document.get("next"):
        tables[0].notes.append("this is one page of a longer reply")
    return tables


def _station_table(station: str, rows: list[dict], label: str) -> Table:
    suffix = "_elab" if "date_obs_elab" in rows[0] else ""
    quantity = rows[0].get(f"grandeur_hydro{suffix}", "")
    columns = {
        "time": [row[f"date_obs{suffix}"] for row in rows],
        "station": [station] * len(rows),
        f"resultat_obs{suffix} {quantity} (l/s)": [row[f"resultat_obs{suffix}"] for row in rows],
    }
    if not suffix:
        instants_s = to_seconds(
            pd.Series(pd.to_datetime(columns["time"], utc=True, format="ISO8601"))
        )
        distinct_s, back = np.unique(instants_s, return_inverse=True)
        steps = np.diff(distinct_s) // 60
        steps = np.append(steps, steps[-1:] if len(steps) else _HOLDS_MINUTES)
        columns["minutes"] = list(steps.clip(1, _HOLDS_MINUTES)[back])
    return Table.of(label, "Hub'Eau JSON", columns)
