"""Makes a plan the published version of its day."""

import time
from datetime import date

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.planning.warnings import needs_inputs, plan_warnings
from pipeline.project.auditing import require_sound
from pipeline.project.project import Project
from pipeline.project.provenance import as_later_version
from pipeline.project.sent_orders import sent_plan
from pipeline.project.stored_inputs import stored_inputs
from pipeline.store.folder import RESULTS


def published_plan(project: Project, day: date) -> DayPlan:
    if not project.store.has(RESULTS, day):
        raise HeadraceError(f"{day} has no published bid. Use headrace run first.")
    return project.store.plans.read(RESULTS, day)


def recovered_plan(project: Project, day: date) -> DayPlan:
    """The published version. A damaged or lost one gives way to the newest copy that is whole."""
    store = project.store
    if store.is_intact(day):
        return published_plan(project, day)
    plan = store.plans.newest_intact(day)
    if (plan := plan or sent_plan(project, day)) is None:
        raise HeadraceError(
            f"{store.path(RESULTS, day)}: damaged, and data/ has no copy of its orders. Restore it "
            f"from a backup, or bid anew: headrace run {project.folder} --from {day} --rebid\n"
            "The next day can also start from its whole state in inputs/state/."
        )
    store.plans.restore(plan)
    log.warning(
        f"{store.path(RESULTS, day)} was damaged or lost. "
        f"Version {plan.result['version']} of that day takes its place."
    )
    warn_of_lost_replans(project, day)
    return plan


def warn_of_lost_replans(project: Project, day: date) -> None:
    """For a day whose result is damaged. A copy that cannot be read does not tell its stage."""
    if lost := project.store.plans.lost_copies(day):
        log.warning(
            f"{day}: its latest versions have no whole copy: {', '.join(map(str, lost))}. Any "
            "re-plans among them are lost, so the day may not show what the plants did, and the "
            f"next may start from a wrong state. Copy the last of them from a backup over "
            f"{project.store.path(RESULTS, day)}, or re-plan with the meter values and levels: "
            f'headrace replan {project.folder} --at "{day} HH:MM"'
        )


def publish(project: Project, plan: DayPlan, input_tables: list[str]) -> DayPlan:
    """A re-plan, and a bid that can still be sent, could not be made again: they get a copy."""
    stage = plan.result["stage"]
    is_live = stage == "bid" and time.time() < project.portfolio.clocks.gate_s(plan.day)
    return project.store.plans.publish(plan, input_tables, twice=is_live or stage == "replanned")


def publish_later_version(
    project: Project, plan: DayPlan, opening_state: State | None, earlier: DayPlan
) -> DayPlan:
    """Audits and publishes a plan that has its own inputs, and the orders of `earlier`."""
    # The audit reads from it which rules the orders were made under.
    plan = as_later_version(project, plan, earlier)
    assert plan.inputs is not None
    stage = plan.result["stage"]
    replanned = earlier if stage == "replanned" else None
    require_sound(audit_day(project.portfolio, plan.inputs, plan, opening_state, replanned))
    plan = publish(project, plan, [] if stage == "bid" else ["prices"])
    announce(project, plan)
    return plan


def announce(project: Project, plan: DayPlan, prefix: str = "") -> None:
    result = plan.result
    stage = (
        f"{result['stage']}, " if project.portfolio.forecasts or result["stage"] != "bid" else ""
    )
    log.info(
        f"{prefix}{plan.day}  profit {result['expected_profit_eur']:>12,.0f} EUR  {stage}"
        f"{result['status']}, gap {result['gap_eur']:,.0f} EUR, {result['solve_seconds']:.1f} s"
    )
    inputs = stored_inputs(project, plan.day) if needs_inputs(plan) else None
    for warning in plan_warnings(project.portfolio, plan, inputs):
        log.warning(f"{plan.day}: {warning}")
