"""Plans a day: its bid and, if its auction is over, what delivers that bid."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.auditing import Audited
from pipeline.project.project import Project
from pipeline.project.provenance import draft_digest
from pipeline.project.stored_inputs import auction_inputs, fallbacks, stored_inputs
from pipeline.project.summary import Summary, result_figures
from pipeline.steps.clearing import cleared_plan
from pipeline.steps.redispatch import with_lines_clear
from pipeline.store.folder import CLEARED_DRAFTS, DRAFTS
from pipeline.trading.desk import bid_day


class OpeningStates(NamedTuple):
    """They differ if the day before was re-planned after the gate. None is the initial values."""

    at_gate: State | None
    at_midnight: State | None


def draft_day(
    project: Project,
    day: date,
    opening: OpeningStates,
    hurried: Portfolio | None = None,
    keep: bool = True,
) -> list[Audited]:
    """The bid, and the cleared plan if there are prices, since the next day starts from that.

    `hurried` is the portfolio with the time that is left. `keep` stores the drafts, for a day that
    is not published at once. A stored draft that was made from the same inputs is reused.
    """
    portfolio, store = hurried or project.portfolio, project.store
    try:
        inputs = stored_inputs(project, day)
    except HeadraceError:
        store.plans.discard_draft(day)
        raise
    # Midnight comes after the gate, so its measurements may not touch a bid made on a forecast.
    before_midnight = portfolio.forecasts and opening.at_gate
    known = replace(inputs, measured=[] if before_midnight else project.measured.get(day, []))
    digest = draft_digest(project, known, opening.at_gate)
    is_drafted = store.digest(DRAFTS, day) == digest
    store.plans.discard_draft(day, keep_bid=is_drafted)
    if is_drafted:
        bid = store.plans.read(DRAFTS, day)
    else:
        bid = _bid(project, portfolio, known, opening.at_gate)
        # A crash while clearing should not cost the bid.
        if keep or (portfolio.forecasts and store.inputs.has("prices", day)):
            store.plans.write(DRAFTS, bid, "" if bid.result["status"] == "time_limit" else digest)
    drafts = [Audited(bid, audit_day(project.portfolio, inputs, bid, opening.at_gate))]
    if _auction_is_over(project, inputs):
        auction = auction_inputs(project, inputs)
        cleared = cleared_plan(project, portfolio, auction, opening.at_midnight, bid)
        if keep:
            store.plans.write(CLEARED_DRAFTS, cleared)
        faults = audit_day(project.portfolio, auction, cleared, opening.at_midnight)
        drafts.append(Audited(cleared, faults))
    return drafts


def _auction_is_over(project: Project, inputs: DayInputs) -> bool:
    """A plan on known prices delivers its own bid, unless the exchange accepted other volumes."""
    if not project.store.inputs.has("prices", inputs.timeline.day):
        return False
    if project.portfolio.planning.prices == "actual":
        return bool(project.trades.of_day(inputs.timeline).accepted_mw)
    return project.portfolio.forecasts


def _bid(
    project: Project, portfolio: Portfolio, inputs: DayInputs, opening_state: State | None
) -> DayPlan:
    bid = with_lines_clear(
        project, inputs, bid_day(portfolio, inputs, opening_state), opening_state
    )
    return bid.with_result(
        fallback=fallbacks(project, bid.day), planned_profit_eur=bid.result["expected_profit_eur"]
    )


def summarise_plan(plan: DayPlan) -> Summary:
    return Summary({plan.day: result_figures(plan)}, plan.tables["schedule"])
