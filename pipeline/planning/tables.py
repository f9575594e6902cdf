"""An outcome's kept intervals as the tables of a day."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from pipeline.basics.timeline import Timeline
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.model import outcome as runs
from pipeline.model.imbalance import imbalance_revenue_eur_h
from pipeline.model.water_value import stored_value_eur
from pipeline.planning.states import closing_state
from pipeline.portfolio.limits import LIMITS
from pipeline.portfolio.portfolio import Portfolio

Columns = dict[str, Any]

_OF_SCENARIOS = ("cvar_eur", "stochastic_solution_value_eur", "perfect_information_value_eur")
# Columns of value_parts, each with the column of daily_results that it keeps.
BEFORE_REDISPATCH = {
    f"{what}_before_eur": f"{what}_eur" for what in ("profit", "end_water_value", "penalty")
}


def day_plan(
    portfolio: Portfolio,
    inputs: DayInputs,
    opening: State,
    outcome: runs.Outcome,
    seconds: float,
    figures: dict[str, float] | None = None,
) -> DayPlan:
    """`figures` are those of daily_results that only scenarios give."""
    timeline = inputs.timeline
    closing = closing_state(portfolio, opening, outcome, timeline)
    tables = {
        "schedule": _by_interval(runs.UnitRun, outcome.units, timeline),
        "reservoir_levels": _by_interval(runs.ReservoirRun, outcome.reservoirs, timeline),
        "gate_flows": _by_interval(runs.GateRun, outcome.gates, timeline),
        "battery_levels": _by_interval(runs.BatteryRun, outcome.batteries, timeline),
        "reserves": _by_interval(runs.ReserveRun, outcome.reserves, timeline),
        "contract_deliveries": _by_interval(runs.ContractRun, outcome.contracts, timeline),
        "positions": _positions(portfolio, inputs, outcome),
        "breaches": _breaches(outcome, timeline),
    }
    levels, schedule = tables["reservoir_levels"], tables["schedule"]
    levels["volume_hm3"] = levels["volume_he"] / HE_PER_HM3
    levels["level_m"] = _levels_m(portfolio, levels)
    revenues = {
        key: np.nansum(tables[table][key])
        for table, key in (
            ("positions", "market_revenue_eur"),
            ("positions", "intraday_revenue_eur"),
            ("positions", "imbalance_revenue_eur"),
            ("positions", "contract_revenue_eur"),
            ("reserves", "reserve_revenue_eur"),
        )
    }
    costs = {
        key: schedule[key].sum() for key in ("fuel_cost_eur", "start_cost_eur", "wear_cost_eur")
    }
    costs["spill_cost_eur"] = timeline.hours * sum(
        portfolio.reservoirs[run.reservoir].spill.cost_eur_he * sum(run.spill_m3s[: timeline.kept])
        for run in outcome.reservoirs
    )
    result = {
        "status": outcome.status,
        "profit_eur": sum(revenues.values()) - sum(costs.values()),
        "end_water_value_eur": stored_value_eur(portfolio, inputs, closing, timeline.kept - 1),
        "penalty_eur": tables["breaches"]["penalty_eur"].sum(),
        "gap_eur": outcome.gap_eur,
        "solve_seconds": seconds,
        "lookahead_hours": inputs.lookahead_hours,
        "curtailed_mwh": schedule["curtailed_mw"].sum() * timeline.hours,
        "max_head_error_mw": np.abs(schedule["head_error_mw"]).max(),
    }
    # Without a look-ahead the tables give the value, free of the weights that settle ties.
    day_eur = result["profit_eur"] + result["end_water_value_eur"] - result["penalty_eur"]
    lookahead_eur = outcome.value_eur - day_eur if result["lookahead_hours"] else 0.0
    result["horizon_value_eur"] = day_eur + lookahead_eur
    parts = {"lookahead_value_eur": np.nan if figures else lookahead_eur}
    parts |= dict.fromkeys(BEFORE_REDISPATCH, np.nan)
    result["expected_profit_eur"] = result["planned_profit_eur"] = result["profit_eur"]
    result |= {"stage": "bid", "version": 0, "as_of_utc": None, "fallback": None}
    result |= {"redispatched": False, "redispatch_cost_eur": np.nan, "max_overload_mw": np.nan}
    result |= dict.fromkeys(_OF_SCENARIOS, np.nan) | (figures or {})
    frames = {name: pd.DataFrame(columns) for name, columns in tables.items()}
    frames["daily_results"] = pd.DataFrame([result | revenues | costs])
    frames["value_parts"] = pd.DataFrame([parts])
    return DayPlan(timeline.day, frames, opening, closing, inputs.measured)


def _tidy(values: Any) -> np.ndarray:
    """Rounds off the solver's noise, and turns its -0.0 into 0.0."""
    array = np.array(values).ravel()
    return array.round(9) + 0.0 if array.dtype.kind == "f" else array


def _by_interval(kind: type, rows: Sequence[Any], timeline: Timeline) -> Columns:
    """A row per run and kept interval, and a column per field."""
    kept = timeline.kept
    columns: Columns = timeline.time_columns(np.tile(np.arange(kept), len(rows)))
    for field in fields(kind):
        cells = [getattr(run, field.name) for run in rows]
        columns[field.name] = _tidy(
            [c[:kept] if isinstance(c, list) else [c] * kept for c in cells]
        )
    return columns


def _levels_m(portfolio: Portfolio, levels: Columns) -> np.ndarray:
    levels_m = np.full(len(levels["volume_hm3"]), np.nan)
    for name, reservoir in portfolio.reservoirs.items():
        if reservoir.level_curve and (own := np.isin(levels["reservoir"], name)).any():
            levels_m[own] = reservoir.level_curve.levels_m(levels["volume_hm3"][own])
    return _tidy(levels_m)


def _positions(portfolio: Portfolio, inputs: DayInputs, outcome: runs.Outcome) -> Columns:
    timeline, kept = inputs.timeline, inputs.timeline.kept
    price = np.array(inputs.price_eur_mwh[:kept], dtype=float)
    position_mw = _tidy(outcome.position_mw[:kept])

    intraday_mw, intraday_eur = (
        np.array(values[:kept] or [0.0] * kept, dtype=float)
        for values in (outcome.trades.intraday_mw, outcome.trades.intraday_revenue_eur)
    )
    apart_mw = sum(
        (
            _tidy(r.power_mw[:kept])
            for r in outcome.units
            if r.plant in portfolio.uncertainty.bid_apart
        ),
        np.zeros(kept),
    )
    accounts_mw = np.array([position_mw - apart_mw - intraday_mw, apart_mw])
    bids_mw = accounts_mw.copy()
    for account, bid_mw in enumerate(outcome.bids_mw or []):
        bids_mw[account] = _tidy(bid_mw[:kept])
    imbalance_eur_h = imbalance_revenue_eur_h(
        portfolio.imbalance, price.tolist(), (accounts_mw - bids_mw).round(7)
    )
    bid_mw_total = bids_mw.sum(axis=0)

    def of_contracts(what: str) -> np.ndarray:
        return sum((np.array(getattr(c, what)[:kept]) for c in outcome.contracts), np.zeros(kept))

    return timeline.time_columns(np.arange(kept)) | {
        # Without a market there is no price, which is not a price of 0.
        "price_eur_mwh": price * (np.nan if portfolio.planning.prices == "none" else 1),
        "marginal_cost_eur_mwh": _tidy(
            (outcome.marginal_cost_eur_mwh or price * (np.nan if outcome.bids_mw else 1))[:kept]
        ),
        "contract_mw": of_contracts("delivered_mw"),
        "position_mw": position_mw,
        "bid_mw": bid_mw_total,
        "apart_bid_mw": bids_mw[1],
        "market_revenue_eur": bid_mw_total * price * timeline.hours + 0.0,
        "imbalance_revenue_eur": imbalance_eur_h.sum(axis=0) * timeline.hours + 0.0,
        "contract_revenue_eur": of_contracts("contract_revenue_eur"),
        "intraday_mw": intraday_mw,
        "intraday_revenue_eur": intraday_eur,
    }


def _breaches(outcome: runs.Outcome, timeline: Timeline) -> Columns:
    """A hard limit that gives way in the look-ahead is listed too: tomorrow will face it."""
    kept = [
        breach
        for breach in outcome.breaches
        if breach.interval < timeline.kept or (breach.owner, breach.limit) in outcome.gave_way
    ]
    return timeline.time_columns(np.array([breach.interval for breach in kept], dtype=int)) | {
        "owner": [breach.owner for breach in kept],
        "limit_key": [breach.limit for breach in kept],
        "amount": np.array([breach.amount for breach in kept]),
        "amount_unit": [LIMITS[breach.limit].unit for breach in kept],
        "penalty_eur": np.array([breach.penalty_eur for breach in kept]),
    }
