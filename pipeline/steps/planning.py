"""Plans days in order, into drafts."""

import time
from dataclasses import replace
from datetime import date

import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import describe_days
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.planning.warnings import plan_warnings
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.deadline import in_time
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.provenance import draft_digest
from pipeline.project.stored_inputs import auction_inputs, fallbacks
from pipeline.steps.redispatch import with_lines_clear
from pipeline.steps.scenarios import stored_inputs
from pipeline.steps.summary import Summary
from pipeline.store.folder import CLEARED_DRAFTS, DRAFTS, RESULTS
from pipeline.trading.desk import bid_day, clear_day


class StoppedEarly(HeadraceError):
    """A day of a range failed. `drafted` are the days before it."""

    def __init__(self, cause: HeadraceError, drafted: list[date]) -> None:
        super().__init__(
            f"{cause} The days before it ({describe_days(drafted)}) are drafted: "
            "materialise bids for them to publish them."
        )
        self.cause, self.drafted = cause, drafted


def plan_days(project: Project, days: list[date]) -> Summary:
    """A day whose auction is over is cleared at once, since the next day starts from that."""
    summary = Summary()
    at_gate, latest = state_before(project, days[0], at_gate=True), state_before(project, days[0])
    for done, day in enumerate(days):
        try:
            hurried = in_time(project.portfolio, days[done:], time.time())
            plan = draft_day(project, day, at_gate, latest, hurried)
        except HeadraceError as error:
            if project.store.has(RESULTS, day):
                error = HeadraceError(f"{error}\nThe earlier plan and bid of {day} still stand.")
            raise (StoppedEarly(error, days[:done]) if done else error) from None
        at_gate = latest = plan.closing
        summary.figures[day], summary.preview = figures_of(plan), plan.tables["schedule"]
        announce(project, plan, f"[{done + 1}/{len(days)}] ")
    return summary


def draft_day(
    project: Project,
    day: date,
    at_gate: State | None,
    latest: State | None,
    hurried: Portfolio | None = None,
) -> DayPlan:
    """`hurried` is the portfolio with the time that is left. A draft of the same day is reused."""
    portfolio, store = hurried or project.portfolio, project.store
    try:
        inputs = stored_inputs(project, day)
    except HeadraceError:
        store.plans.discard_draft(day)
        raise
    # Midnight comes after the gate, so its measurements may not touch a bid made on a forecast.
    known = replace(
        inputs, measured=[] if portfolio.forecasts and at_gate else project.measured.get(day, [])
    )
    digest = draft_digest(project, known, at_gate)
    bid = store.plans.read(DRAFTS, day) if store.digest(DRAFTS, day) == digest else None
    store.plans.discard_draft(day, keep_bid=bool(bid))
    if bid is None:
        bid = with_lines_clear(project, known, bid_day(portfolio, known, at_gate), at_gate)
        bid = bid.with_result(
            fallback=fallbacks(project, day), planned_profit_eur=bid.result["expected_profit_eur"]
        )
        store.plans.write(DRAFTS, bid, "" if bid.result["status"] == "time_limit" else digest)
    if not portfolio.forecasts or not (real := auction_inputs(project, inputs)):
        return bid
    cleared = with_lines_clear(project, real, clear_day(portfolio, real, latest, bid), latest)
    project.store.plans.write(CLEARED_DRAFTS, cleared)
    return cleared


def figures_of(plan: DayPlan) -> dict[str, float | int | str]:
    return {k: v for k, v in plan.result.items() if pd.notna(v) and isinstance(v, float | str)}


def announce(project: Project, plan: DayPlan, prefix: str = "") -> None:
    result = plan.result
    stage = (
        f"{result['stage']}, " if project.portfolio.forecasts or result["stage"] != "bid" else ""
    )
    log.info(
        f"{prefix}{plan.day}  profit {result['expected_profit_eur']:>12,.0f} EUR  {stage}"
        f"{result['status']}, gap {result['gap_eur']:,.0f} EUR, {result['solve_seconds']:.1f} s"
    )
    for caution in plan_warnings(project.portfolio, plan):
        log.warning(f"{plan.day}: {caution}")
