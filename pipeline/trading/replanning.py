"""A re-plan: the past as it happened, and the rest of the day solved from the state it leaves."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.audit.day import audit_rest
from pipeline.basics.log import log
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
from pipeline.planning.past.handover import RestStart, rest_start
from pipeline.planning.past.runs import rows_within, set_point_outcome
from pipeline.planning.splicing import joined, rows_between, spliced
from pipeline.planning.tables import day_plan
from pipeline.planning.task import Task
from pipeline.planning.two_stage import fixed_stage
from pipeline.portfolio.portfolio import Portfolio
from pipeline.store.schema import NETWORK_TABLES
from pipeline.trading.sales import imbalances_mw, standing_sales
from pipeline.trading.standing import (
    Basis,
    Lines,
    has_same_sales,
    is_same_start,
    may_stand,
    standing_rest,
)


def replanned(
    portfolio: Portfolio,
    inputs: DayInputs,
    opening: State,
    earlier: DayPlan,
    interval: int,
    lines: Lines | None,
    basis: Basis | None,
) -> DayPlan:
    """All but the orders, and the figures that a stage takes over from the one before."""
    timeline, sales = inputs.timeline, standing_sales(portfolio, inputs, earlier)
    past = _past(portfolio, inputs, opening, earlier, interval, sales) if interval else None
    if past and interval == timeline.kept:
        plan = _without_rest(inputs, past, earlier)
    else:
        start = rest_start(inputs, opening, past, interval)
        is_unchanged = basis and _is_unchanged(portfolio, inputs, start, earlier, sales, basis)
        if is_unchanged and (kept := _kept_rest(portfolio, start, earlier, sales, lines)):
            log.info(f"{timeline.day}: nothing has changed for the rest of the day, so it stays.")
            plan = kept
        else:
            plan = _rest(portfolio, start.inputs, start.state, earlier, sales)
            plan = lines.redispatch(start.inputs, plan) if lines else plan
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


def _is_unchanged(
    portfolio: Portfolio,
    inputs: DayInputs,
    start: RestStart,
    earlier: DayPlan,
    sales: Sales,
    basis: Basis,
) -> bool:
    """Against the start that the same rest has on what `earlier` knew."""
    interval, (then, inputs_then) = start.inputs.timeline.offset, basis
    if not (
        inputs_then.timeline == inputs.timeline
        and inputs.timeline.edges_s[interval] >= (earlier.first_open_s or 0)
        and may_stand(portfolio, inputs, earlier, then)
        and has_same_sales(earlier, inputs, sales, interval)
    ):
        return False
    opening = earlier.opening
    past = _past(then, inputs_then, opening, earlier, interval, sales) if interval else None
    return is_same_start(portfolio, start, then, rest_start(inputs_then, opening, past, interval))


def _kept_rest(
    portfolio: Portfolio, start: RestStart, earlier: DayPlan, sales: Sales, lines: Lines | None
) -> DayPlan | None:
    """None if it cannot stand by itself, like one that was stored before a rule of the audit."""
    rest = _as_replanned(standing_rest(portfolio, start, earlier, sales), start.inputs)
    if lines and not (rest.rows("line_flows") and lines.has_same_flows(start.inputs, rest)):
        return None
    return None if audit_rest(portfolio, start.inputs, rest) else rest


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
    return _as_replanned(plan, inputs)


def _as_replanned(rest: DayPlan, inputs: DayInputs) -> DayPlan:
    start = np.datetime64(int(inputs.timeline.edges_s[0]), "s")
    return rest.with_result(stage="replanned", as_of_utc=start)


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
    """The look-ahead is not solved again, and keeps the worth and the breaches that it had."""
    timeline, parts = inputs.timeline, earlier.rows("value_parts")
    beyond_hours = inputs.lookahead_hours
    known = beyond_hours and parts and pd.notna(parts[0]["lookahead_value_eur"])
    lookahead_eur = parts[0]["lookahead_value_eur"] if known else 0.0
    ahead = rows_between(earlier, *timeline.edges_s[[timeline.kept, -1]])["breaches"]
    tables = {
        "value_parts": past.tables["value_parts"].assign(lookahead_value_eur=lookahead_eur),
        "breaches": joined(past.tables["breaches"], ahead, None),
    }
    return replace(past, tables=past.tables | tables).with_result(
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
