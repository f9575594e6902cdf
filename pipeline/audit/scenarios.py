"""That the scenarios share what had to be decided before any of them was known."""

import numpy as np
import pandas as pd

from pipeline.audit.sheet import TOLERANCE
from pipeline.basics.columns import Columns, columns_of, texts
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.portfolio.portfolio import Portfolio


def first_stage_faults(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> list[str]:
    due = _decided_first(portfolio, plan)
    faults = [
        f"scenario {number} has other {what} than the plan"
        for number, scenario_plan in enumerate(plan.scenarios, 1)
        for what, decision in _decided_first(portfolio, scenario_plan).items()
        if not np.allclose(decision, due[what], rtol=0, atol=TOLERANCE)
    ]
    chances = np.array([scenario.probability for scenario in inputs.scenarios])
    if abs(chances.sum() - 1) > 1e-6:
        faults.append(f"the scenarios' probabilities sum to {chances.sum():.6f}")
    return faults


def _decided_first(portfolio: Portfolio, plan: DayPlan) -> dict[str, np.ndarray]:
    bids_mw = columns_of(plan.tables["positions"], ["bid_mw", "apart_bid_mw"])
    decisions = {"bids": np.array(list(bids_mw.values()))}
    if portfolio.reserves:
        reserves = columns_of(plan.tables["reserves"])
        decisions["reserves"] = _sums(reserves, reserves["reserve_mw"], "product")
    rows = columns_of(plan.tables["schedule"])
    kind = rows["kind"]
    hydro = np.isin(kind, ("hydro", "pump"))
    if portfolio.uncertainty.fixed != "bid":
        committed = [
            n for n, b in portfolio.batteries.items() if b.min_charge_mw or b.min_discharge_mw
        ]
        switched = hydro | (kind == "thermal") | np.isin(rows["plant"], texts(committed))
        decisions["commitments"] = rows["running"] * switched.astype(float)
    if portfolio.uncertainty.fixed == "dispatch":
        steered_mw = rows["power_mw"] * ~np.isin(kind, ("wind", "solar"))
        decisions["dispatch"] = _sums(rows, np.where(hydro, rows["flow_m3s"], steered_mw), "plant")
    return decisions


def _sums(rows: Columns, values: np.ndarray, key: str) -> np.ndarray:
    """By key and interval."""
    starts, times = np.unique(rows["start_utc"], return_inverse=True)
    return np.bincount(pd.factorize(rows[key], sort=True)[0] * len(starts) + times, values)
