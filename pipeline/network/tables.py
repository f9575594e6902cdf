"""Flows, plants and reservoirs before and after a re-dispatch."""

import numpy as np
import pandas as pd

from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.network.grid import Grid
from pipeline.network.line_risk import Flows, LineRisk

_TIME = ["start_utc", "start_local", "minutes"]


def congestion_tables(
    inputs: DayInputs,
    grid: Grid,
    risk: LineRisk,
    plans: tuple[DayPlan, DayPlan],
    flows: tuple[Flows, Flows],
) -> dict[str, pd.DataFrame]:
    before, after = (
        plan.tables["schedule"].groupby([*_TIME, "plant", "unit"], sort=False)["power_mw"].sum()
        for plan in plans
    )
    power = pd.DataFrame({"power_before_mw": before, "power_after_mw": after})
    old, new = (plan.tables["reservoir_levels"].set_index([*_TIME, "reservoir"]) for plan in plans)
    levels = {
        "volume_before_he": old["volume_he"],
        "volume_after_he": new["volume_he"],
        "spill_before_m3s": old["spill_m3s"],
        "spill_after_m3s": new["spill_m3s"],
        "moved_earlier_he": [inputs.elapsed.moved_he.get(name, 0.0) for *_, name in old.index],
    }
    lines = _line_flows(inputs.timeline, grid, risk, *flows)
    return {
        "line_flows": lines.drop(columns="wind_margin_mw"),
        "wind_margins": lines[[*_TIME, "line", "outage", "wind_margin_mw"]],
        "redispatch": power.assign(change_mw=(after - before).round(6) + 0.0).reset_index(),
        "redispatch_levels": pd.DataFrame(levels).reset_index(),
    }


def _line_flows(
    timeline: Timeline, grid: Grid, risk: LineRisk, before: Flows, after: Flows
) -> pd.DataFrame:
    """In the direction that is nearer its limit. Outages appear only where they bind."""
    old_mw, new_mw = risk.excess_mw(before), risk.excess_mw(after)
    worst_mw = np.where(new_mw.max(axis=0) > 1e-3, new_mw, np.maximum(old_mw, new_mw))
    forward = worst_mw[0] >= worst_mw[1]
    always = np.array([monitored.outage is None for monitored in grid.lines])
    shown = line, t = np.nonzero(always[:, None] | (worst_mw.max(axis=0) > -1e-3))
    overload_mw = new_mw.max(axis=0)[shown]
    margin_mw = np.where(forward, after.high_mw - after.mean_mw, after.mean_mw - after.low_mw)
    return pd.DataFrame(
        timeline.time_columns(t)
        | {
            "line": [grid.lines[n].line for n in line],
            "outage": [grid.lines[n].outage for n in line],
            "flow_before_mw": np.where(forward, before.high_mw, before.low_mw)[shown].round(4),
            "flow_after_mw": np.where(forward, after.high_mw, after.low_mw)[shown].round(4),
            "limit_mw": np.where(forward, risk.forward_mw, risk.reverse_mw)[shown],
            "direction": np.where(forward, 1, -1)[shown],
            "planned_flow_mw": after.mean_mw[shown],
            "wind_margin_mw": margin_mw[shown].round(4) + 0.0,
            "overload_mw": np.where(overload_mw > 1e-3, overload_mw, 0).round(4),
        }
    )
