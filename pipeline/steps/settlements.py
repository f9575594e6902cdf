"""Settles delivered days once their measurements have come."""

from datetime import date

from pipeline.basics.log import log
from pipeline.project.measurements import Measurements
from pipeline.project.project import Project
from pipeline.project.summary import Summary
from pipeline.store.folder import RESULTS


def settle_days(project: Project, days: list[date]) -> Summary:
    measurements, store, summary = Measurements(project), project.store, Summary()
    for day, digest in due_settlements(project, measurements, days).items():
        plan = store.plans.read(RESULTS, day)
        by_interval, figures = measurements.settlement(plan)
        store.write_settlement(
            day, by_interval, figures | {"version": plan.result["version"]}, digest
        )
        summary.figures[day], summary.preview = dict(figures), by_interval
        log.info(f"{day}  settled at {figures['settled_profit_eur']:,.0f} EUR")
    return summary


def due_settlements(
    project: Project, measurements: Measurements, days: list[date]
) -> dict[date, str]:
    """Days whose measurements or plan are not those that were settled, with a digest of both."""
    due, store = {}, project.store
    for day in days:
        if (digest := measurements.digest(day)) and (result := store.plans.result(day))[
            "stage"
        ] != "bid":
            digest += f" version {result['version']}"
            if store.digest("settlements", day) != digest:
                due[day] = digest
    return due
