"""After the auction: clears published bids, and re-plans the rest of a day."""

from dataclasses import replace
from datetime import date

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.project.opening_state import joins_up, state_before
from pipeline.project.project import Project
from pipeline.project.provenance import with_provenance
from pipeline.project.stored_inputs import auction_inputs
from pipeline.steps.planning import announce, figures_of
from pipeline.steps.publishing import require_sound
from pipeline.steps.redispatch import with_lines_clear, with_past_flows
from pipeline.steps.scenarios import stored_inputs
from pipeline.steps.scratch import prepare_inputs, scratch_project
from pipeline.steps.summary import Summary
from pipeline.store.folder import RESULTS
from pipeline.trading.desk import clear_day, replan_day


def clear_days(project: Project, days: list[date]) -> Summary:
    """Those that have prices and are not cleared, or no longer follow on from the day before."""
    summary = Summary()
    for day in days:
        plan = _published(project, day)
        stage = plan.result["stage"]
        if stage == "bid" or (stage == "cleared" and not joins_up(project, day - ONE_DAY)):
            inputs = auction_inputs(project, stored_inputs(project, day, published=True))
            if inputs:
                left = state_before(project, day)
                plan = with_provenance(project, clear_day(project.portfolio, inputs, left, plan))
                plan = _publish(project, with_lines_clear(project, inputs, plan, left), left)
        summary.figures[day], summary.preview = figures_of(plan), plan.tables["positions"]
    return summary


def replan(project: Project, at_s: int) -> DayPlan:
    """From the first interval that starts at `at_s` or later, on what was known by `at_s`."""
    portfolio = project.portfolio
    day = portfolio.clocks.day_at(at_s)
    earlier = _published(project, day)
    if portfolio.forecasts and earlier.result["stage"] == "bid":
        raise HeadraceError(f"{day} is not cleared yet. Add its prices, and use headrace run.")
    before = earlier.inputs or replace(
        stored_inputs(project, day, published=True), measured=earlier.measured
    )
    timeline = before.timeline
    interval = int(timeline.edges_s.searchsorted(at_s))
    since_s = (
        earlier.result["as_of_utc"].timestamp() if earlier.result["stage"] == "replanned" else 0
    )
    if interval >= timeline.kept or timeline.edges_s[interval] < since_s:
        raise HeadraceError(
            f"{timeline.shown(at_s)} leaves no interval of {day}, or lies before "
            "its last re-plan. Choose another time."
        )
    left = state_before(project, day)
    with scratch_project(project, portfolio, as_of_s=at_s) as scratch:
        prepare_inputs(scratch, [day])
        inputs = _spliced(before, stored_inputs(scratch, day), interval, at_s)
        try:
            plan = replan_day(portfolio, inputs, left, earlier, interval)
        except HeadraceError as error:
            raise HeadraceError(
                f"{error}\nThe plan up to {timeline.label(interval)} stays as it was, so a new "
                "outage or limit must not begin before then."
            ) from None
        plan = with_provenance(project, plan)
        plan = with_past_flows(with_lines_clear(scratch, inputs, plan, left, interval), earlier)
    _publish(project, plan, left)
    if portfolio.forecasts and project.store.has(RESULTS, day + ONE_DAY):
        clear_days(project, [day + ONE_DAY])
    return plan


def _spliced(before: DayInputs, now: DayInputs, interval: int, at_s: int) -> DayInputs:
    count = min(before.timeline.count, now.timeline.count)

    def joined(part: str) -> dict[str, list[float]]:
        old, new = getattr(before, part), getattr(now, part)
        return {
            name: (old.get(name, own)[:interval] + own[interval:])[:count]
            for name, own in new.items()
        }

    return replace(
        before,
        timeline=replace(before.timeline, count=count),
        price_eur_mwh=before.price_eur_mwh[:count],
        inflow_m3s=joined("inflow_m3s"),
        available_mw=joined("available_mw"),
        series=joined("series"),
        scenarios=[],
        as_of_s=at_s,
    )


def _published(project: Project, day: date) -> DayPlan:
    if not project.store.has(RESULTS, day):
        raise HeadraceError(f"{day} has no published bid. Use headrace run first.")
    return project.store.plans.read(RESULTS, day)


def _publish(project: Project, plan: DayPlan, left: State | None) -> DayPlan:
    # The audit reads from it which rules the orders were made under.
    plan = with_provenance(project, plan)
    assert plan.inputs is not None
    require_sound(audit_day(project.portfolio, plan.inputs, plan, left))
    project.store.plans.publish(plan)
    announce(project, plan)
    return plan
