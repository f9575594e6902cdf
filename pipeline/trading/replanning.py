"""A re-plan: the past as it happened, and the rest of the day solved from the state it leaves."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.basics.timeline import from_seconds
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.model.context import Stage
from pipeline.model.fleet import component_specs
from pipeline.model.outcome import Outcome
from pipeline.planning.decisions import decisions_of, heads_m_of
from pipeline.planning.delivery import Sales, deliver_nearest, deliver_within_limits
from pipeline.planning.diagnosis import NoPlan
from pipeline.planning.past.day import past_plan
from pipeline.planning.past.handover import rest_start
from pipeline.planning.past.runs import rows_within, set_point_outcome
from pipeline.planning.splicing import rows_between, spliced
from pipeline.planning.tables import day_plan
from pipeline.planning.task import Task
from pipeline.planning.two_stage import fixed_stage
from pipeline.portfolio.portfolio import Portfolio
from pipeline.store.schema import NETWORK_TABLES
from pipeline.trading.sales import imbalances_mw, standing_sales

# Takes the inputs and the plan of the rest of the day, and returns a plan for the same intervals.
Redispatch = Callable[[DayInputs, DayPlan], DayPlan]


def replanned(
    portfolio: Portfolio,
    inputs: DayInputs,
    opening: State,
    earlier: DayPlan,
    interval: int,
    redispatch: Redispatch | None,
) -> DayPlan:
    """All but the orders, and the figures that a stage takes over from the one before."""
    timeline, sales = inputs.timeline, standing_sales(portfolio, inputs, earlier)
    past = _past(portfolio, inputs, opening, earlier, interval, sales) if interval else None
    if past and interval == timeline.kept:
        plan = _without_rest(inputs, past, earlier)
    else:
        rest_inputs, state = rest_start(inputs, opening, past, interval)
        plan = _rest(portfolio, rest_inputs, state, earlier, sales)
        plan = redispatch(rest_inputs, plan) if redispatch else plan
        plan = spliced(past, plan) if past else replace(plan, measured=inputs.measured)
    if len(flows := plan.tables.get("line_flows", pd.DataFrame())):
        plan = plan.with_result(max_overload_mw=flows["overload_mw"].max())
    return replace(plan, tables=plan.tables | _records(inputs, earlier, interval))


def _past(
    portfolio: Portfolio,
    inputs: DayInputs,
    opening: State,
    earlier: DayPlan,
    interval: int,
    sales: Sales,
) -> DayPlan:
    inputs = inputs.before(interval)
    set_points = set_point_outcome(earlier, inputs.timeline)
    past = past_plan(portfolio, inputs, opening, earlier, set_points, sales.within(slice(interval)))
    rows = rows_between(earlier, *inputs.timeline.edges_s[[0, -1]])
    flows = {name: rows[name] for name in NETWORK_TABLES if name in rows}
    return replace(past, tables=past.tables | flows)


def _rest(
    portfolio: Portfolio, inputs: DayInputs, state: State, earlier: DayPlan, sales: Sales
) -> DayPlan:
    began, timeline = time.perf_counter(), inputs.timeline
    tables = rows_between(earlier, *timeline.edges_s[[0, timeline.kept]])
    before = replace(earlier, tables=earlier.tables | tables)
    sales = sales.within(slice(timeline.offset, None))
    reserves = replace(decisions_of(before, Stage.BID, 0), reserve_is_sold=True)
    specs, head_m = component_specs(portfolio), heads_m_of(before, timeline.count)
    task = Task(portfolio, inputs, state, specs, reserves, head_m=head_m)
    if portfolio.uncertainty.sources and not portfolio.forecasts:
        outcome = _hedged(task, sales, before)
    else:
        if portfolio.planning.prices == "none" and not inputs.trades.accepted_mw:
            # Nothing was sold, so the market's limits alone bind the position.
            sales = replace(sales, bids_mw=[[] for _ in sales.bids_mw])
        outcome = deliver_nearest(task, sales)
    plan = day_plan(portfolio, inputs, state, outcome, time.perf_counter() - began)
    return plan.with_result(
        stage="replanned", as_of_utc=np.datetime64(int(timeline.edges_s[0]), "s")
    )


def _hedged(task: Task, sales: Sales, before: DayPlan) -> Outcome:
    """A bid over scenarios departs from its plan by design, and no auction has replaced that plan.

    What it fixed for all scenarios stays, as long as nothing new speaks against it.
    """
    portfolio, inputs = task.portfolio, task.inputs
    sales = replace(sales, hedges_mw=imbalances_mw(portfolio, before).tolist())
    if fixed_stage(portfolio) > Stage.BID:
        first_stage = decisions_of(before, fixed_stage(portfolio), inputs.timeline.kept)
        with suppress(NoPlan):
            held = replace(task, decided=replace(first_stage, reserve_is_sold=True))
            outcome = deliver_within_limits(held, sales)
            plan = day_plan(portfolio, inputs, task.state, outcome, 0)
            moved_mw = imbalances_mw(portfolio, plan) - sales.hedges_mw
            if np.abs(moved_mw).max() <= portfolio.market.volume_tick_mw:
                return outcome
    return deliver_nearest(task, sales)


def _without_rest(inputs: DayInputs, past: DayPlan, earlier: DayPlan) -> DayPlan:
    """The look-ahead is not solved again, and keeps the worth that it had."""
    timeline, parts = inputs.timeline, earlier.rows("value_parts")
    beyond_hours = (timeline.count - timeline.kept) * timeline.hours
    known = beyond_hours and parts and pd.notna(parts[0]["lookahead_value_eur"])
    lookahead_eur = parts[0]["lookahead_value_eur"] if known else 0.0
    value_parts = past.tables["value_parts"].assign(lookahead_value_eur=lookahead_eur)
    return replace(past, tables=past.tables | {"value_parts": value_parts}).with_result(
        lookahead_hours=beyond_hours,
        horizon_value_eur=past.result["horizon_value_eur"] + lookahead_eur,
        redispatch_cost_eur=0.0 if past.rows("line_flows") else np.nan,
    )


def _records(inputs: DayInputs, earlier: DayPlan, interval: int) -> dict[str, pd.DataFrame]:
    timeline = inputs.timeline
    at_s = timeline.edges_s[interval] if inputs.as_of_s is None else inputs.as_of_s
    starts = [t for t, _ in rows_within(earlier, "replan_starts", timeline) if t < interval]
    starts += [interval] if interval < timeline.kept else []
    replan = {
        "at_utc": from_seconds(np.array([at_s])),
        "earlier_version": earlier.result["version"],
    }
    return {
        "replans": pd.DataFrame(replan),
        "replan_starts": pd.DataFrame(timeline.time_columns(np.array(starts, dtype=int))),
    }
