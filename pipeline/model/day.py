"""A day as a function: portfolio, inputs and state at midnight to tables and the next state."""

import time
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from pipeline.day_inputs import DayInputs
from pipeline.day_plan import DayPlan
from pipeline.model.market import contracted_mw
from pipeline.model.midnight import closing_state, opening_state
from pipeline.model.outcome import GateRun, Outcome, ReservoirRun, UnitRun
from pipeline.model.solving import solve_horizon
from pipeline.model.water_value import stored_water_value_eur
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import State
from pipeline.timeline import Timeline
from pipeline.units import HE_PER_HM3


def plan_day(portfolio: Portfolio, inputs: DayInputs, left: State | None = None) -> DayPlan:
    """`left` is the state that the day before left, or None on the first day."""
    began = time.perf_counter()
    timeline = inputs.timeline
    opening = opening_state(portfolio, left)
    outcome = solve_horizon(portfolio, inputs, opening)
    solve_seconds = time.perf_counter() - began
    closing = closing_state(opening, outcome, timeline)

    schedule = _by_interval(UnitRun, outcome.units, timeline)
    levels = _by_interval(ReservoirRun, outcome.reservoirs, timeline)
    positions = _positions(portfolio, inputs, outcome)
    revenues = {key: positions[key].sum() for key in ("market_revenue_eur", "contract_revenue_eur")}
    costs = {key: schedule[key].sum() for key in ("fuel_cost_eur", "start_cost_eur")}
    costs["spill_cost_eur"] = timeline.hours * sum(
        portfolio.reservoirs[run.reservoir].spill.cost_eur_he * sum(run.spill_m3s[: timeline.kept])
        for run in outcome.reservoirs
    )
    result = {
        "status": "time_limit" if outcome.timed_out else "optimal",
        "profit_eur": sum(revenues.values()) - sum(costs.values()),
        "end_water_value_eur": stored_water_value_eur(portfolio, closing),
        "gap_eur": outcome.gap_eur,
        "solve_seconds": solve_seconds,
        "lookahead_hours": (timeline.count - timeline.kept) * timeline.hours,
    }
    tables = {
        "schedule": schedule,
        "reservoir_levels": levels.assign(volume_hm3=levels["volume_he"] / HE_PER_HM3),
        "gate_flows": _by_interval(GateRun, outcome.gates, timeline),
        "positions": positions,
        "daily_results": pd.DataFrame([result | revenues | costs]),
    }
    return DayPlan(timeline.day, tables, opening, closing)


def _by_interval(kind: type, runs: Sequence[Any], timeline: Timeline) -> pd.DataFrame:
    """A row per run and kept interval, and a column per field."""
    columns = timeline.time_columns(np.tile(np.arange(timeline.kept), len(runs)))
    for field in fields(kind):
        cells = [getattr(run, field.name) for run in runs]
        kept = [c[: timeline.kept] if isinstance(c, list) else [c] * timeline.kept for c in cells]
        column: np.ndarray = np.array(kept).ravel()
        # Rounds off the solver's noise, and turns its -0.0 into 0.0.
        columns[field.name] = column.round(9) + 0.0 if column.dtype.kind == "f" else column
    return pd.DataFrame(columns)


def _positions(portfolio: Portfolio, inputs: DayInputs, outcome: Outcome) -> pd.DataFrame:
    timeline = inputs.timeline
    promised_mw = np.array(contracted_mw(portfolio, inputs))
    position_mw = (sum(np.array(run.power_mw) for run in outcome.units) - promised_mw).round(9)
    contract_eur = np.zeros(timeline.count)
    for contract in portfolio.contracts.values():
        contract_eur += np.multiply(
            inputs.profile(contract.mw), inputs.profile(contract.price_eur_mwh)
        )
    frame = pd.DataFrame(
        timeline.time_columns(np.arange(timeline.count))
        | {
            "price_eur_mwh": inputs.price_eur_mwh,
            "contract_mw": promised_mw,
            "position_mw": position_mw + 0.0,
            "market_revenue_eur": position_mw * inputs.price_eur_mwh * timeline.hours + 0.0,
            "contract_revenue_eur": contract_eur * timeline.hours,
        }
    )
    return frame.iloc[: timeline.kept]
