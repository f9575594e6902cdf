"""Whether anything has changed for the rest of a day, and the rest of a plan that stands."""

import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pipeline.day.facts import Trades
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.planning.delivery import Sales
from pipeline.planning.past.handover import RestStart
from pipeline.planning.past.runs import stored_outcome
from pipeline.planning.splicing import rows_between
from pipeline.planning.tables import BEFORE_REDISPATCH, day_plan
from pipeline.portfolio.carried_on import SOLVER_KEYS
from pipeline.portfolio.portfolio import Portfolio
from pipeline.store.schema import NETWORK_TABLES

# A plan's figures are stored to nine decimals.
_ROUNDING = 2e-9
# Outages are compared as far as they are known, and the others show in the inputs.
_NOT_COMPARED: dict = {
    "outages": True,
    "inputs": True,
    "services": True,
    "planning": set(SOLVER_KEYS),
}


class Basis(NamedTuple):
    """What a plan was made on."""

    portfolio: Portfolio
    inputs: DayInputs


class Lines(NamedTuple):
    """What a network does with the inputs and the plan of the rest of a day."""

    redispatch: Callable[[DayInputs, DayPlan], DayPlan]
    # The grid's case and the wind's spread are in neither the portfolio nor the inputs.
    has_same_flows: Callable[[DayInputs, DayPlan], bool]


def may_stand(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, then: Portfolio) -> bool:
    """Whether it was solved for these plants, at least as hard, and its worth is stored."""
    if plan.result["stage"] == "bid" and then.forecasts:
        return False
    parts = plan.rows("value_parts")
    if not parts or (inputs.lookahead_hours and pd.isna(parts[0]["lookahead_value_eur"])):
        return False
    old, new = then.planning, portfolio.planning
    return (
        new.solver == old.solver
        and new.gap_eur >= old.gap_eur
        and new.effort <= old.effort
        and new.time_limit_seconds <= old.time_limit_seconds
        and portfolio.model_dump(exclude=_NOT_COMPARED) == then.model_dump(exclude=_NOT_COMPARED)
    )


def is_same_start(
    portfolio: Portfolio, start: RestStart, then: Portfolio, start_then: RestStart
) -> bool:
    """Every field of the inputs and the state counts, unless it is named here."""

    def bearing(portfolio: Portfolio, start: RestStart) -> list:
        inputs, trades = start.inputs, start.inputs.trades
        if not any([*trades.intraday_mw, *trades.intraday_revenue_eur]):
            trades = Trades(trades.accepted_mw)
        # These two only say which outages are known, and whether the wind is new.
        plain = replace(inputs, trades=trades, as_of_s=None, wind_lead_from_s={})
        return [plain, start.state, _outages(portfolio, inputs)]

    return _is_same(bearing(portfolio, start), bearing(then, start_then))


def has_same_sales(plan: DayPlan, inputs: DayInputs, sales: Sales, first: int) -> bool:
    """Whether the plan's rows from `first` on deliver these volumes, at these prices."""
    # A bid has no copy of its inputs, and its prices may have been corrected since.
    prices = plan.tables["positions"]["price_eur_mwh"].astype(float).to_numpy()
    if (np.abs(prices - inputs.price_eur_mwh[: len(prices)])[first:] > _ROUNDING).any():
        return False
    apart_mw = plan.traded("apart_bid_mw")
    planned_mw = [plan.traded("bid_mw") - apart_mw, apart_mw][: len(sales.bids_mw)]
    return _is_same(
        [mw[first:].tolist() for mw in planned_mw], [mw[first:] for mw in sales.bids_mw]
    )


def standing_rest(portfolio: Portfolio, start: RestStart, plan: DayPlan, sales: Sales) -> DayPlan:
    """The plan's own rows. Its gap, its look-ahead and its re-dispatch's cost cannot be split."""
    timeline = start.inputs.timeline
    rows = rows_between(plan, *timeline.edges_s[[0, -1]])
    outcome = stored_outcome(replace(plan, tables=plan.tables | rows), timeline)
    sales = sales.within(slice(timeline.offset, None))
    outcome.bids_mw, outcome.trades = sales.bids_mw, sales.trades
    outcome.travelling = plan.closing.travelling
    rest = day_plan(portfolio, start.inputs, start.state, outcome, 0.0)

    (parts,) = plan.rows("value_parts")
    lookahead_eur = parts["lookahead_value_eur"] if start.inputs.lookahead_hours else 0.0
    before_eur = {
        name: parts[name] - plan.figure(key) + rest.figure(key)
        for name, key in BEFORE_REDISPATCH.items()
    }
    tables = {name: rows[name] for name in (*rest.tables, *NETWORK_TABLES) if name in rows}
    tables["value_parts"] = pd.DataFrame(
        [parts | before_eur | {"lookahead_value_eur": lookahead_eur}]
    )
    result = rest.result
    day_eur = result["profit_eur"] + result["end_water_value_eur"] - result["penalty_eur"]
    return replace(rest, tables=rest.tables | tables, closing=plan.closing).with_result(
        horizon_value_eur=day_eur + lookahead_eur,
        **{k: plan.figure(k) for k in ("status", "gap_eur", "redispatched", "redispatch_cost_eur")},
    )


def wind_lead_from_s(
    portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, basis: Basis | None, first: int
) -> dict[str, int]:
    """A forecast that was not renewed is no surer for being read again later."""
    if not (basis and portfolio.network):
        return {}
    then, edges_s = basis.inputs, inputs.timeline.edges_s
    ahead, planned_s = slice(first, inputs.timeline.kept), plan.first_open_s or int(edges_s[0])
    return {
        name: min(then.wind_lead_from_s.get(name, planned_s), int(edges_s[first]))
        for name in portfolio.wind_farms
        if _is_same(inputs.available_mw[name][ahead], then.available_mw[name][ahead])
    }


def _outages(portfolio: Portfolio, inputs: DayInputs) -> dict[str, list[tuple]]:
    """By plant, the known ones within the horizon."""
    first_s, midnight_s = inputs.timeline.edges_s[[0, inputs.timeline.kept]].tolist()
    until_s = midnight_s + 3600 * inputs.lookahead_hours
    return {
        name: sorted(
            (max(span.begins_s, first_s), min(span.until_s, until_s), span.unit or "", span.max_mw)
            for span in inputs.outage_spans(portfolio, name)
            if span.begins_s < until_s and span.until_s > first_s
        )
        for name in portfolio.plant_names
    }


def _is_same(one: Any, other: Any) -> bool:
    """Field by field and to any depth, with numbers as far as they are stored."""
    if isinstance(one, BaseModel) and type(one) is type(other):
        return _is_same(dict(one), dict(other))
    if is_dataclass(one) and type(one) is type(other):
        names = [field.name for field in fields(one) if field.compare]
        return all(_is_same(getattr(one, name), getattr(other, name)) for name in names)
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple | np.ndarray) and isinstance(other, list | tuple | np.ndarray):
        return len(one) == len(other) and all(map(_is_same, one, other))
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-14, abs_tol=_ROUNDING)
    return bool(one == other)
