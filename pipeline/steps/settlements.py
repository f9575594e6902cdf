"""Settles delivered days once their measurements have come."""

from datetime import date

from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.project.kept_portfolio import carrying_on
from pipeline.project.measurements import Measurements
from pipeline.project.project import Project
from pipeline.project.summary import Summary
from pipeline.store.folder import RESULTS, SETTLEMENTS


def settle_days(project: Project, days: list[date]) -> Summary:
    store, summary = project.store, Summary()
    for day in days:
        if not store.has(RESULTS, day):
            continue
        plan = store.plans.read(RESULTS, day)
        if digest := due_settlement(project, plan):
            by_interval, figures = Measurements(carrying_on(project, plan), plan).settlement()
            store.write_settlement(
                day, by_interval, figures | {"version": plan.result["version"]}, digest
            )
            summary.figures[day], summary.preview = dict(figures), by_interval
            log.info(f"{day}  settled at {figures['settled_profit_eur']:,.0f} EUR")
    return summary


def due_settlement(project: Project, plan: DayPlan) -> str | None:
    """A digest of the measurements and the version, unless they are those that were settled."""
    if plan.result["stage"] == "bid":
        return None
    digest = Measurements(carrying_on(project, plan), plan).digest()
    digest = digest and f"{digest} version {plan.result['version']}"
    return None if digest == project.store.digest(SETTLEMENTS, plan.day) else digest
