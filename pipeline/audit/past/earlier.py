"""That a re-plan's past has the set points of the version before it."""

import numpy as np
import pandas as pd

from pipeline.audit.past.sheet import SET_POINT_COLUMNS, PastSheet
from pipeline.audit.sheet import TOLERANCE

# By table, the columns that name a row beside its time, and those that must not change.
_KEPT = {
    "schedule": (["plant", "unit"], [*SET_POINT_COLUMNS, "head_m", "head_error_mw"]),
    "reservoir_levels": (["reservoir"], ["spill_m3s", "water_value_eur_he"]),
    "gate_flows": (["gate"], ["flow_m3s"]),
    "reserves": (["product", "plant"], ["reserve_mw"]),
    "contract_deliveries": (["contract"], ["delivered_mw"]),
    "positions": ([], ["apart_bid_mw", "marginal_cost_eur_mwh"]),
    "breaches": (["owner", "limit_key"], ["amount", "penalty_eur"]),
    "line_flows": (["line", "outage"], ["flow_before_mw", "flow_after_mw", "overload_mw"]),
    "redispatch": (["plant", "unit"], ["power_before_mw", "power_after_mw"]),
    "replan_starts": ([], ["minutes"]),
}


def check_against_earlier(sheet: PastSheet, earlier: PastSheet) -> None:
    for table, (keys, columns) in _KEPT.items():
        unsold = sheet.portfolio.planning.prices == "none" and not sheet.inputs.trades.accepted_mw
        if table == "positions" and unsold:
            columns = [*columns, "bid_mw"]
        now, before = (_set_points(one, table, keys, columns) for one in (sheet, earlier))
        for key in sorted(now.keys() | before.keys()):
            if key not in now or key not in before:
                changed = ["row"]
            else:
                same = np.isclose(now[key], before[key], rtol=0, atol=TOLERANCE, equal_nan=True)
                changed = [column for column, is_so in zip(columns, same, strict=True) if not is_so]
            if changed:
                t, *names = key
                sheet.faults.append(
                    f"{' '.join([table, *filter(None, names)])}: the {changed[0]} at "
                    f"{sheet.timeline.label(t)} is not that of the version before"
                )
                break


def _set_points(
    sheet: PastSheet, table: str, keys: list[str], columns: list[str]
) -> dict[tuple, np.ndarray]:
    """By interval and names, with what facts have changed put back."""
    rows = sheet.plan.tables.get(table, pd.DataFrame())
    if not len(rows):
        return {}
    intervals = sheet.timeline.interval_of(rows["start_utc"]).tolist()
    names = (rows[key].astype(object).fillna("").tolist() for key in keys)
    values: dict[tuple, np.ndarray] = {}
    for *key, figures in zip(intervals, *names, rows[columns].to_numpy(dtype=float), strict=True):
        # A limit may be broken twice in one interval, as by a plan and by a call.
        values[tuple(key)] = values.get(tuple(key), 0) + figures
    if table == "schedule":
        for t, row in sheet.placed("set_points"):
            if (unit := (t, row["plant"], row["unit"])) in values:
                values[unit][: len(SET_POINT_COLUMNS)] = [row[c] for c in SET_POINT_COLUMNS]
    if table == "reservoir_levels":
        for t, row in sheet.placed("corrections", cause="overflow"):
            if (t, row["name"]) in values:
                values[t, row["name"]][0] += row["amount"] / sheet.hours
    return values
