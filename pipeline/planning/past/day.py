"""The first intervals of a day as they happened, and the state that they leave."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.planning.delivery import Sales
from pipeline.planning.past.output import take_in_output
from pipeline.planning.past.runs import SET_POINT_COLUMNS, rows_within
from pipeline.planning.past.stores import Correction, carry_batteries, carry_water, plant_flow_m3s
from pipeline.planning.past.switching import follow_units
from pipeline.planning.tables import day_plan
from pipeline.portfolio.portfolio import Portfolio

# Smaller differences come from rounding a stored figure.
_NOISE = 1e-6


def past_plan(
    portfolio: Portfolio,
    inputs: DayInputs,
    opening: State,
    earlier: DayPlan,
    set_points: Outcome,
    sales: Sales,
) -> DayPlan:
    """Over the intervals of `inputs`. No limit is checked, and nothing is solved."""
    timeline, outcome = inputs.timeline, deepcopy(set_points)
    ends = {
        name: take_in_output(portfolio, inputs, [run for run in outcome.units if run.plant == name])
        for name in portfolio.plant_names
    }
    restarts = {timeline.kept, *(t for t, _ in rows_within(earlier, "replan_starts", timeline))}
    units = follow_units(portfolio, inputs, opening, outcome, ends, restarts)
    corrections = carry_water(portfolio, inputs, opening, outcome)
    corrections += carry_batteries(portfolio, inputs, opening, outcome)
    outcome.bids_mw, outcome.trades = sales.bids_mw, sales.trades
    outcome.marginal_cost_eur_mwh = (
        earlier.tables["positions"]["marginal_cost_eur_mwh"].astype(float).tolist()
    )
    plan = day_plan(portfolio, inputs, opening, outcome, 0.0)

    # After a trip, the flow that a ramp starts from is not the interval's mean.
    release_m3s = dict(plan.closing.release_m3s)
    for name, plant in portfolio.hydro_plants.items():
        end_m3s = sum(max(loads[-1].flow_m3s, 0) for loads in ends[name].values())
        release_m3s[plant.source] += end_m3s - float(plant_flow_m3s(outcome, name, 1)[-1])
    status = {part: getattr(units, part) for part in ("thermal", "running", "turbine_flow_m3s")}
    closing = plan.closing.model_copy(update=status | {"release_m3s": release_m3s})
    tables = {name: _as_stored(rows, earlier, name) for name, rows in plan.tables.items()}
    tables["set_points"] = _changed_set_points(timeline, set_points.units, outcome.units)
    tables["corrections"] = _by_row(timeline, pd.DataFrame(corrections, columns=Correction._fields))
    return replace(plan, tables=tables, closing=closing)


def _as_stored(rows: pd.DataFrame, earlier: DayPlan, table: str) -> pd.DataFrame:
    """A figure that no fact has changed stays the same to its last digit."""
    if table == "breaches" or "start_utc" not in rows or not len(rows):
        return rows
    stored = earlier.tables[table]
    stored = stored[stored["start_utc"] <= rows["start_utc"].max()]
    for column in (name for name in rows if rows[name].dtype.kind == "f" and name in stored):
        old, new = stored[column].to_numpy(dtype=float), rows[column].to_numpy()
        rows[column] = np.where(np.abs(new - old) <= _NOISE, old, new)
    return rows


def _changed_set_points(
    timeline: Timeline, planned: list[UnitRun], actual: list[UnitRun]
) -> pd.DataFrame:
    rows = [
        (t, run.plant, run.unit, *(getattr(run, column)[t] for column in SET_POINT_COLUMNS))
        for run, happened in zip(planned, actual, strict=True)
        for t in range(timeline.kept)
        if any(getattr(run, c)[t] != getattr(happened, c)[t] for c in SET_POINT_COLUMNS)
    ]
    columns = ["interval", "plant", "unit", *SET_POINT_COLUMNS]
    return _by_row(timeline, pd.DataFrame(rows, columns=columns))


def _by_row(timeline: Timeline, rows: pd.DataFrame) -> pd.DataFrame:
    """Puts the columns of time in the place of `interval`."""
    times = pd.DataFrame(timeline.time_columns(rows["interval"].to_numpy(dtype=int)))
    return times.join(rows.drop(columns="interval"))
