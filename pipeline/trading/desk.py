"""The stages of a day: the bid, the plan that delivers what was cleared, and a re-plan."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeline.day.clearing import cleared_mw
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Orders
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.model.context import Decided, Stage
from pipeline.model.fleet import component_specs
from pipeline.model.outcome import Outcome
from pipeline.planning.day import plan_day
from pipeline.planning.decisions import decisions_of
from pipeline.planning.delivery import Sales, deliver_nearest, deliver_within_limits
from pipeline.planning.returning import with_return_paths
from pipeline.planning.states import opening_state
from pipeline.planning.tables import day_plan
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.background import progress, side_by_side
from pipeline.solver.status import worst_status
from pipeline.trading.bidding import CurveBid, make_orders
from pipeline.trading.curves.exchange import fixed_curves
from pipeline.trading.lanes import SideBySide
from pipeline.trading.replanning import replanned
from pipeline.trading.sales import auction_mw, by_account
from pipeline.trading.standing import Basis, Lines, wind_lead_from_s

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
        plan = _preview(_for_preview(portfolio), inputs, previous_state, bid.orders, bid.reserves)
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


def curve_orders(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    both: SideBySide = side_by_side,
) -> CurveBid:
    """Reserve is sold before the auction, so it is chosen on the forecast and then held."""
    reserves = None
    if portfolio.reserves:
        reserves = held_reserves(plan_day(portfolio, replace(inputs, scenarios=[]), previous_state))
    opening = opening_state(portfolio, previous_state, inputs.measured)
    inputs = with_return_paths(portfolio, inputs, opening)
    return make_orders(portfolio, inputs, opening, reserves, both)


def held_reserves(plan: DayPlan) -> Decided:
    return decisions_of(plan, Stage.BID, 0)


def bid_on_orders(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    orders: Orders,
    bid: DayPlan,
) -> DayPlan:
    """A bid that carries orders which were not made from it, and the reserve of `bid`."""
    planner = _for_preview(portfolio) if portfolio.bids_curves else portfolio
    with progress(f"{inputs.timeline.day}, planning on the orders"):
        plan = _preview(planner, inputs, previous_state, orders, held_reserves(bid), bid)
    return plan.with_result(fallback=bid.result["fallback"])


def _preview(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    orders: Orders,
    reserves: Decided | None,
    bid: DayPlan | None = None,
) -> DayPlan:
    """Delivers what the orders clear at the inputs' prices. Nothing is traded yet."""
    volumes_mw = cleared_mw(orders, inputs.price_eur_mwh, portfolio.market.volume_tick_mw)
    reserves = reserves and replace(reserves, reserve_is_sold=False, reserve_falls_short=False)
    task = _task(portfolio, inputs, previous_state, reserves)
    sales = Sales(by_account(portfolio, volumes_mw, bid))
    # Given orders stand even if the plants fall short of them, which this rule otherwise forbids.
    may_fall_short = bid and portfolio.imbalance.rule == "unpaid_surplus"
    return _delivery(
        deliver_nearest if may_fall_short else deliver_within_limits, task, sales, orders
    )


def delivered(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    orders: Orders,
    decided: Decided | None,
    bid: DayPlan | None = None,
) -> DayPlan:
    """Clears the orders at the prices of `inputs`, and delivers all that is traded at least cost.

    `bid` says what share of it the plants that bid apart answer for.
    """
    sold = decided and replace(decided, reserve_is_sold=True)
    bids_mw = by_account(portfolio, auction_mw(portfolio, inputs, orders), bid)
    task = _task(portfolio, inputs, previous_state, sold)
    return _delivery(deliver_nearest, task, Sales(bids_mw, inputs.trades), orders)


def _task(
    portfolio: Portfolio, inputs: DayInputs, previous_state: State | None, decided: Decided | None
) -> Task:
    opening = opening_state(portfolio, previous_state, inputs.measured)
    point_inputs = replace(inputs, scenarios=[])
    return Task(portfolio, point_inputs, opening, component_specs(portfolio), decided)


def _delivery(
    deliver: Callable[[Task, Sales], Outcome], task: Task, sales: Sales, orders: Orders
) -> DayPlan:
    began = time.perf_counter()
    outcome = deliver(task, sales)
    plan = day_plan(task.portfolio, task.inputs, task.state, outcome, time.perf_counter() - began)
    return _with_orders(plan, task.inputs, orders)


def clear_day(
    portfolio: Portfolio, inputs: DayInputs, previous_state: State | None, bid: DayPlan
) -> DayPlan:
    """`inputs` hold the auction's prices."""
    orders = Orders.of(bid.tables, inputs.timeline)
    with progress(f"{inputs.timeline.day}, clearing"):
        plan = delivered(portfolio, inputs, previous_state, orders, held_reserves(bid), bid)
    return _staged(plan, "cleared", inputs, bid, int(inputs.timeline.edges_s[0]))


def replan_day(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    earlier: DayPlan,
    interval: int,
    lines: Lines | None = None,
    basis: Basis | None = None,
) -> DayPlan:
    """What `earlier` did before `interval` stays done, except where a fact says otherwise.

    Given its `basis`, its rest stays too if nothing that bears on it has changed.
    """
    lead_from_s = wind_lead_from_s(portfolio, inputs, earlier, basis, interval)
    inputs = replace(inputs, wind_lead_from_s=lead_from_s)
    opening = opening_state(portfolio, previous_state, inputs.measured)
    with progress(f"{inputs.timeline.day}, re-planning"):
        plan = replanned(portfolio, inputs, opening, earlier, interval, lines, basis)
    plan = _with_orders(plan, inputs, Orders.of(earlier.tables, inputs.timeline))
    return _staged(plan, "replanned", inputs, earlier, int(inputs.timeline.edges_s[interval]))


def _with_orders(plan: DayPlan, inputs: DayInputs, orders: Orders) -> DayPlan:
    return replace(plan, tables=plan.tables | orders.tables(inputs.timeline))


def _staged(
    plan: DayPlan, stage: str, inputs: DayInputs, earlier: DayPlan, as_of_s: int
) -> DayPlan:
    carried = {key: earlier.result[key] for key in ("fallback", "planned_profit_eur")}
    plan = plan.with_result(stage=stage, as_of_utc=np.datetime64(as_of_s, "s"), **carried)
    return replace(plan, inputs=inputs)
