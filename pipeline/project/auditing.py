"""Audits a day as it is stored."""

from contextlib import suppress
from datetime import date
from typing import NamedTuple

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.project.kept_portfolio import planned_with
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.sent_orders import inputs_of, is_final
from pipeline.project.stored_inputs import stored_inputs
from pipeline.store.folder import CLEARED_DRAFTS, DRAFTS, RESULTS
from pipeline.store.parquet import Damaged

_MOST_FAULTS = 10


class Audited(NamedTuple):
    plan: DayPlan
    faults: list[str]


def audit_published(project: Project, day: date) -> Audited:
    """A published day answers to the portfolio that it was planned with."""
    if not project.store.has(RESULTS, day):
        raise HeadraceError(f"{day} has no plan. Materialise plan first, or use headrace run.")
    plan = project.store.plans.read(RESULTS, day)
    then, stage, earlier = planned_with(project, plan), plan.result["stage"], None
    if plan.earlier_version:
        # A damaged version is told of by `check`.
        with suppress(Damaged):
            earlier = project.store.plans.version(day, plan.earlier_version)
    # These keep the state that they were made from, whatever becomes of the day before.
    is_open_bid = stage == "bid" and then.portfolio.forecasts
    keeps_state = stage == "replanned" or (is_open_bid and is_final(project, day))
    opening_state = plan.opening if keeps_state else state_before(then, day, stage == "bid")
    faults = audit_day(then.portfolio, inputs_of(project, plan), plan, opening_state, earlier)
    return Audited(plan, faults)


def audit_drafts(project: Project, day: date, opening_state: State | None) -> list[Audited]:
    """The bid and the cleared plan, where they wait. `opening_state` is that of a draft before."""
    return [
        _audit_draft(project, project.store.plans.read(table, day), opening_state)
        for table in (DRAFTS, CLEARED_DRAFTS)
        if project.store.has(table, day)
    ]


def _audit_draft(project: Project, plan: DayPlan, opening_state: State | None) -> Audited:
    is_bid = plan.result["stage"] == "bid"
    opening_state = opening_state or state_before(project, plan.day, at_gate=is_bid)
    inputs = plan.inputs or stored_inputs(project, plan.day)
    return Audited(plan, audit_day(project.portfolio, inputs, plan, opening_state))


def fault_report(faults: list[str]) -> str:
    more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
    return "\n  ".join(["The audit failed:", *faults[:_MOST_FAULTS], *more]) + (
        "\nIf portfolio.yaml, an input or an earlier day has changed since the plan was made, run "
        "the day again. Otherwise this is a fault in Headrace: please report it."
    )


def require_sound(faults: list[str]) -> None:
    if faults:
        raise HeadraceError(fault_report(faults))
