"""Clears a bid at the auction's prices, and plans what delivers it."""

from pipeline.basics.timeline import ONE_DAY
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.opening_state import joins_up, state_before
from pipeline.project.project import Project
from pipeline.project.provenance import with_provenance
from pipeline.project.publishing import publish_revision
from pipeline.project.stored_inputs import auction_inputs, stored_inputs
from pipeline.project.summary import Summary, result_figures
from pipeline.steps.redispatch import with_lines_clear
from pipeline.trading.desk import clear_day


def cleared_plan(
    project: Project,
    portfolio: Portfolio,
    auction: DayInputs,
    opening_state: State | None,
    bid: DayPlan,
) -> DayPlan:
    plan = clear_day(portfolio, auction, opening_state, bid)
    return with_lines_clear(project, auction, plan, opening_state)


def clear_published(project: Project, plan: DayPlan) -> DayPlan | None:
    """The new version, if the day has prices and is not cleared, or no longer follows on."""
    day, stage = plan.day, plan.result["stage"]
    if stage == "replanned" or (stage == "cleared" and joins_up(project, day - ONE_DAY)):
        return None
    auction = auction_inputs(project, stored_inputs(project, day, published=True))
    if auction is None:
        return None
    opening_state = state_before(project, day)
    plan = with_provenance(project, clear_day(project.portfolio, auction, opening_state, plan))
    plan = with_lines_clear(project, auction, plan, opening_state)
    return publish_revision(project, plan, opening_state)


def summarise_clearing(plan: DayPlan) -> Summary:
    return Summary({plan.day: result_figures(plan)}, plan.tables["positions"])
