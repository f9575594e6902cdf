"""The stages of a day: the bid, the plan that delivers what was cleared, and a re-plan."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Orders
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.model.context import Decided, Stage
from pipeline.model.fleet import component_specs
from pipeline.planning.day import plan_day
from pipeline.planning.decisions import decisions_of
from pipeline.planning.delivery import deliver
from pipeline.planning.diagnosis import NoPlan
from pipeline.planning.states import opening_state
from pipeline.planning.tables import day_plan
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.background import progress
from pipeline.solver.status import worst_status
from pipeline.trading.bidding import CurveBid, make_orders
from pipeline.trading.clearing import cleared_mw
from pipeline.trading.curves.exchange import fixed_curves

# Of the effort and the time limit. The plan beside a curve bid changes no order, and clearing
# replaces it.
_PREVIEW_EFFORT, _PREVIEW_TIME = 0.02, 0.2


def bid_day(portfolio: Portfolio, inputs: DayInputs, previous_state: State | None) -> DayPlan:
    """With curves, the plan is the one that would follow if the forecast came true."""
    with progress(f"{inputs.timeline.day}, bidding"):
        if not portfolio.bids_curves:
            plan = plan_day(portfolio, inputs, previous_state)
            return _with_orders(plan, inputs, fixed_orders(portfolio, inputs, plan))
        began = time.perf_counter()
        bid = curve_orders(portfolio, inputs, previous_state)
        point_inputs = replace(inputs, scenarios=[])
        plan = _delivery(
            _for_preview(portfolio), point_inputs, previous_state, bid.orders, bid.reserves
        )
    return plan.with_result(
        gap_eur=plan.result["gap_eur"] + bid.gap_eur,
        status=worst_status([bid.status, plan.result["status"]]),
        solve_seconds=time.perf_counter() - began,
    )


def _for_preview(portfolio: Portfolio) -> Portfolio:
    planning = portfolio.planning
    limits = {
        "effort": _PREVIEW_EFFORT * planning.effort,
        "time_limit_seconds": _PREVIEW_TIME * planning.time_limit_seconds,
    }
    return portfolio.model_copy(update={"planning": planning.model_copy(update=limits)})


def fixed_orders(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> Orders:
    volumes_mw = plan.tables["positions"]["bid_mw"].to_numpy()
    return Orders(
        [] if portfolio.planning.prices == "none" else fixed_curves(portfolio, inputs, volumes_mw)
    )


def curve_orders(portfolio: Portfolio, inputs: DayInputs, previous_state: State | None) -> CurveBid:
    """Reserve is sold before the auction, so it is chosen on the forecast and then held."""
    reserves = None
    if portfolio.reserves:
        reserves = held_reserves(plan_day(portfolio, replace(inputs, scenarios=[]), previous_state))
    opening = opening_state(portfolio, previous_state, inputs.measured)
    return make_orders(portfolio, inputs, opening, reserves)


def held_reserves(plan: DayPlan) -> Decided:
    return decisions_of(plan, Stage.BID, 0)


def delivered(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    orders: Orders,
    decided: Decided | None,
) -> DayPlan:
    """Clears the orders at the prices of `inputs`, and delivers the volumes at least cost.

    Sold reserve falls short only if no plan holds it, so a search that stops early gives up none.
    """
    if not (decided and decided.reserve_mw):
        return _delivery(portfolio, inputs, previous_state, orders, decided)
    sold = replace(decided, reserve_is_sold=True)
    with suppress(NoPlan):
        return _delivery(
            portfolio, inputs, previous_state, orders, replace(sold, reserve_falls_short=False)
        )
    return _delivery(
        portfolio, inputs, previous_state, orders, replace(sold, reserve_falls_short=True)
    )


def _delivery(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    orders: Orders,
    decided: Decided | None,
) -> DayPlan:
    began = time.perf_counter()
    opening = opening_state(portfolio, previous_state, inputs.measured)
    volumes_mw = cleared_mw(orders, inputs.price_eur_mwh, portfolio.market.volume_tick_mw)
    outcome = deliver(
        Task(portfolio, inputs, opening, component_specs(portfolio), decided),
        volumes_mw.tolist(),
    )
    plan = day_plan(portfolio, inputs, opening, outcome, time.perf_counter() - began)
    return _with_orders(plan, inputs, orders)


def clear_day(
    portfolio: Portfolio, inputs: DayInputs, previous_state: State | None, bid: DayPlan
) -> DayPlan:
    """`inputs` hold the auction's prices."""
    orders = Orders.of(bid.tables, inputs.timeline)
    with progress(f"{inputs.timeline.day}, clearing"):
        plan = delivered(portfolio, inputs, previous_state, orders, held_reserves(bid))
    return _staged(plan, "cleared", inputs, bid, int(inputs.timeline.edges_s[0]))


def replan_day(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    earlier: DayPlan,
    interval: int,
) -> DayPlan:
    """What `earlier` did before `interval` stays done."""
    done = decisions_of(earlier, Stage.EVERYTHING, interval)
    with progress(f"{inputs.timeline.day}, re-planning"):
        plan = delivered(
            portfolio, inputs, previous_state, Orders.of(earlier.tables, inputs.timeline), done
        )
    return _staged(plan, "replanned", inputs, earlier, int(inputs.timeline.edges_s[interval]))


def _with_orders(plan: DayPlan, inputs: DayInputs, orders: Orders) -> DayPlan:
    return replace(plan, tables=plan.tables | orders.tables(inputs.timeline))


def _staged(
    plan: DayPlan, stage: str, inputs: DayInputs, earlier: DayPlan, as_of_s: int
) -> DayPlan:
    carried = {key: earlier.result[key] for key in ("fallback", "planned_profit_eur")}
    plan = plan.with_result(stage=stage, as_of_utc=np.datetime64(as_of_s, "s"), **carried)
    return replace(plan, inputs=inputs)
