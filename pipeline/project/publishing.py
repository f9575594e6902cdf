"""Makes a plan the published version of its day."""

from datetime import date

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.planning.warnings import plan_warnings
from pipeline.project.auditing import require_sound
from pipeline.project.project import Project
from pipeline.project.provenance import with_provenance
from pipeline.store.folder import RESULTS


def published_plan(project: Project, day: date) -> DayPlan:
    if not project.store.has(RESULTS, day):
        raise HeadraceError(f"{day} has no published bid. Use headrace run first.")
    return project.store.plans.read(RESULTS, day)


def publish_revision(project: Project, plan: DayPlan, opening_state: State | None) -> DayPlan:
    """Audits and publishes a cleared plan or a re-plan. The orders stay as they are."""
    # The audit reads from it which rules the orders were made under.
    plan = with_provenance(project, plan)
    assert plan.inputs is not None
    require_sound(audit_day(project.portfolio, plan.inputs, plan, opening_state))
    project.store.plans.publish(plan)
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
    for warning in plan_warnings(project.portfolio, plan):
        log.warning(f"{plan.day}: {warning}")
