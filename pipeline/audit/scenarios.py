"""That the scenarios share what had to be decided before any of them was known."""

import numpy as np
import pandas as pd

from pipeline.audit.sheet import TOLERANCE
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
    decisions = {"bids": plan.tables["positions"][["bid_mw", "apart_bid_mw"]].to_numpy()}
    if portfolio.reserves:
        reserves = plan.tables["reserves"]
        decisions["reserves"] = _sums(reserves, reserves["reserve_mw"].to_numpy(), "product")
    rows = plan.tables["schedule"]
    kind = rows["kind"].to_numpy()
    hydro = np.isin(kind, ("hydro", "pump"))
    if portfolio.uncertainty.fixed != "bid":
        committed = [
            n for n, b in portfolio.batteries.items() if b.min_charge_mw or b.min_discharge_mw
        ]
        switched = hydro | (kind == "thermal") | rows["plant"].isin(committed).to_numpy()
        decisions["commitments"] = rows["running"].to_numpy() * switched.astype(float)
    if portfolio.uncertainty.fixed == "dispatch":
        steered_mw = rows["power_mw"].to_numpy() * ~np.isin(kind, ("wind", "solar"))
        decisions["dispatch"] = _sums(rows, np.where(hydro, rows["flow_m3s"], steered_mw), "plant")
    return decisions


def _sums(rows: pd.DataFrame, values: np.ndarray, key: str) -> np.ndarray:
    """By key and interval."""
    times, starts = pd.factorize(rows["start_utc"], sort=True)
    return np.bincount(pd.factorize(rows[key], sort=True)[0] * len(starts) + times, values)
