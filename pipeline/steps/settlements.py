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
        if not store.has(RESULTS, day) or store.plans.result(day)["stage"] == "bid":
            continue
        plan = store.plans.read(RESULTS, day)
        measurements = Measurements.of_published(project, plan)
        if digest := _due(project, plan, measurements):
            by_interval, figures, basis = measurements.settlement()
            again = " again" * store.has(SETTLEMENTS, day)
            copy = store.keep_portfolio(carrying_on(project, plan).portfolio_bytes)
            row = {**figures, "version": plan.result["version"], "portfolio": copy}
            store.write_settlement(day, by_interval, row, digest, basis)
            summary.figures[day], summary.preview = dict(figures), by_interval
            log.info(f"{day}  settled{again} at {figures['settled_profit_eur']:,.0f} EUR")
    return summary


def due_settlement(project: Project, plan: DayPlan) -> str | None:
    """A digest of the measurements and the version, unless they are those that were settled."""
    if plan.result["stage"] == "bid":
        return None
    return _due(project, plan, Measurements.of_published(project, plan))


def _due(project: Project, plan: DayPlan, measurements: Measurements) -> str | None:
    store, version = project.store, f" version {plan.result['version']}"
    settled = store.digest(SETTLEMENTS, plan.day)
    has_basis = bool(store.settlement_basis(plan.day))
    if not (digest := measurements.digest(was_settled=has_basis)) or digest + version == settled:
        return None
    is_older = settled and not has_basis and settled.endswith(version)
    if is_older and settled and measurements.adds_nothing_to(settled.removesuffix(version)):
        return None
    return digest + version
