"""Audits drafts, and publishes those that pass."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.provenance import planned_with, with_provenance
from pipeline.steps.scenarios import stored_inputs
from pipeline.steps.summary import Summary
from pipeline.store.folder import CLEARED_DRAFTS, DRAFTS, RESULTS

_MOST_FAULTS = 10


class Audited(NamedTuple):
    plan: DayPlan
    faults: list[str]
    is_draft: bool


def audited(project: Project, days: list[date], published: bool = False) -> Iterator[Audited]:
    """Consecutive days, each checked against the one before: their drafts, if they have any."""
    store = project.store
    drafted_left: State | None = None
    for day in days:
        drafts = [
            table for table in (DRAFTS, CLEARED_DRAFTS) if not published and store.has(table, day)
        ]
        if not drafts and not store.has(RESULTS, day):
            raise HeadraceError(f"{day} has no plan. Materialise plan first, or use headrace run.")
        for table in drafts or [RESULTS]:
            plan = store.plans.read(table, day)
            # A published day answers to the portfolio that it was planned with.
            own = project if drafts else planned_with(project, plan)
            left = drafted_left or state_before(own, day, at_gate=plan.result["stage"] == "bid")
            inputs = plan.inputs or stored_inputs(own, day, published=not drafts)
            yield Audited(plan, audit_day(own.portfolio, inputs, plan, left), bool(drafts))
        drafted_left = plan.closing if drafts else None


def fault_report(faults: list[str]) -> str:
    more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
    return "\n  ".join(["The audit failed:", *faults[:_MOST_FAULTS], *more]) + (
        "\nIf portfolio.yaml, an input or an earlier day has changed since the plan was made, run "
        "the day again. Otherwise this is a fault in Headrace: please report it."
    )


def require_sound(faults: list[str]) -> None:
    if faults:
        raise HeadraceError(fault_report(faults))


def publish_days(project: Project, days: list[date]) -> Summary:
    """Audits again, because Dagster lets a user materialise bids without the check before it."""
    summary, store = Summary(), project.store
    project.refresh_views()
    for plan, faults, is_draft in audited(project, days):
        require_sound(faults)
        if is_draft:
            if plan.result["stage"] == "bid":
                _tell_of_a_changed_bid(project, plan)
            store.plans.publish(with_provenance(project, plan))
        positions = plan.tables["positions"]
        energy_mwh = positions["bid_mw"] * positions["minutes"] / 60
        summary.preview = plan.tables["bids"]
        summary.figures[plan.day] = {
            "sold_mwh": float(energy_mwh.clip(lower=0).sum()),
            "bought_mwh": float((-energy_mwh).clip(lower=0).sum()),
        }
    return summary


def _tell_of_a_changed_bid(project: Project, plan: DayPlan) -> None:
    if not project.store.has(RESULTS, plan.day):
        return
    try:
        earlier = project.store.plans.read(RESULTS, plan.day)
    except HeadraceError:
        return  # A damaged day is being made again.
    if not all(earlier.tables[name].equals(plan.tables[name]) for name in ("bids", "block_orders")):
        log.warning(
            f"{plan.day}: the new bid differs from the published one, which is kept as version "
            f"{earlier.result['version']} in the view bid_versions."
        )
