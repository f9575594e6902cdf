"""Audits drafts, and publishes those that pass together with their bids."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from pipeline.audit.day import audit_day
from pipeline.day_plan import DayPlan
from pipeline.errors import HeadraceError
from pipeline.project import Project
from pipeline.steps.chain import state_before
from pipeline.steps.stored_inputs import stored_inputs
from pipeline.steps.summary import Summary
from pipeline.store.days import DRAFTS, RESULTS
from pipeline.store.warehouse import refresh_warehouse
from pipeline.trading.bids import fixed_bids

_MOST_FAULTS = 10


def latest_plan(project: Project, day: date) -> DayPlan:
    """The draft, or else the published plan."""
    for table in (DRAFTS, RESULTS):
        if project.store.has(table, day):
            return project.store.read_plan(table, day)
    raise HeadraceError(f"{day} has no plan. Materialise plan first, or use headrace run.")


def audited(
    project: Project, days: list[date], published: bool = False
) -> Iterator[tuple[DayPlan, list[str]]]:
    """Consecutive days, each with its faults, checked against the one before."""
    left = state_before(project, days[0])
    for day in days:
        plan = project.store.read_plan(RESULTS, day) if published else latest_plan(project, day)
        yield plan, audit_day(project.portfolio, stored_inputs(project, day), plan, left)
        left = plan.closing


def fault_report(faults: list[str]) -> str:
    more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
    return "\n  ".join(["The audit failed:", *faults[:_MOST_FAULTS], *more]) + (
        "\nIf portfolio.yaml, an input or an earlier day has changed since the plan was made, run "
        "the day again. Otherwise this is a fault in Headrace: please report it."
    )


def publish_days(project: Project, days: list[date]) -> Summary:
    """Audits again, because Dagster lets a user materialise bids without the check before it."""
    summary = Summary()
    refresh_warehouse(project.folder)
    for plan, faults in audited(project, days):
        if faults:
            raise HeadraceError(fault_report(faults))
        positions = plan.tables["positions"]
        bids = fixed_bids(project.portfolio.market, plan.day, positions)
        project.store.write_plan(RESULTS, replace(plan, tables=plan.tables | {"bids": bids}))
        project.store.discard_draft(plan.day)
        energy_mwh = positions["position_mw"] * positions["minutes"] / 60
        summary.preview = bids
        summary.figures[plan.day] = {
            "sold_mwh": float(energy_mwh.clip(lower=0).sum()),
            "bought_mwh": float((-energy_mwh).clip(lower=0).sum()),
        }
    return summary
