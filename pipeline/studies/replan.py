"""Re-plans the rest of a day on the newest inputs, and publishes that."""

from dataclasses import replace

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.publishing import publish_revision, published_plan
from pipeline.project.stored_inputs import stored_inputs
from pipeline.project.trial import trial_project
from pipeline.steps.clearing import clear_published
from pipeline.steps.redispatch import replanned_with_lines_clear
from pipeline.store.folder import RESULTS
from pipeline.studies.inputs import prepare_inputs


def replan(project: Project, at_s: int) -> DayPlan:
    """From the first interval that starts at `at_s` or later, on what was known by `at_s`."""
    portfolio = project.portfolio
    day = portfolio.clocks.day_at(at_s)
    earlier = published_plan(project, day)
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
    opening_state = state_before(project, day)
    with trial_project(project, portfolio, as_of_s=at_s) as trial:
        prepare_inputs(trial, [day])
        inputs = _spliced(before, stored_inputs(trial, day), interval, at_s)
        plan = replanned_with_lines_clear(trial, inputs, opening_state, earlier, interval)
    publish_revision(project, plan, opening_state)
    if portfolio.forecasts and project.store.has(RESULTS, day + ONE_DAY):
        clear_published(project, published_plan(project, day + ONE_DAY))
    return plan


def _spliced(before: DayInputs, now: DayInputs, interval: int, at_s: int) -> DayInputs:
    count = min(before.timeline.count, now.timeline.count)

    def joined(part: str) -> dict[str, list[float]]:
        old, new = getattr(before, part), getattr(now, part)
        return {
            name: (old.get(name, values)[:interval] + values[interval:])[:count]
            for name, values in new.items()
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
