"""What the past of a re-plan hands to the rest of the day."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State


class RestStart(NamedTuple):
    inputs: DayInputs
    state: State


def rest_start(inputs: DayInputs, opening: State, past: DayPlan | None, interval: int) -> RestStart:
    """`inputs` are the whole day's. A re-plan from midnight has no past."""
    if past is None:
        return RestStart(inputs.since(interval, {}), opening)
    hours = inputs.timeline.hours
    rest = inputs.since(interval, _turbined_he(past, hours))
    elapsed = replace(rest.elapsed, reserve_mw=_reserve_mw(past), moved_he=_moved_he(past))
    return RestStart(replace(rest, elapsed=elapsed), _mid_day_state(past, hours))


def _turbined_he(past: DayPlan, hours: float) -> dict[str, float]:
    rows = past.tables["schedule"].query("kind == 'hydro'")
    return (hours * rows.groupby("plant")["flow_m3s"].sum()).to_dict()


def _reserve_mw(past: DayPlan) -> dict[str, float]:
    if not len(rows := _last_rows(past, "reserves")):
        return {}
    return rows.groupby("product")["reserve_mw"].sum().clip(lower=0).to_dict()


def _moved_he(past: DayPlan) -> dict[str, float]:
    if not len(rows := _last_rows(past, "redispatch_levels")):
        return {}
    earlier_he = rows["moved_earlier_he"].astype(float).fillna(0)
    moved_he = earlier_he + rows["volume_after_he"] - rows["volume_before_he"]
    return dict(zip(rows["reservoir"], moved_he.tolist(), strict=True))


def _last_rows(past: DayPlan, table: str) -> pd.DataFrame:
    rows = past.tables.get(table, pd.DataFrame())
    return rows[rows["start_utc"] == rows["start_utc"].max()] if len(rows) else rows


def _mid_day_state(past: DayPlan, hours: float) -> State:
    """A contract's period ends at a midnight, so nothing of it is closed yet."""
    ahead_mwh = dict(past.opening.ahead_mwh)
    for row in past.rows("contract_deliveries"):
        ahead_mwh[row["contract"]] += hours * (row["delivered_mw"] - row["agreed_mw"])
    return past.closing.model_copy(update={"ahead_mwh": ahead_mwh})
