"""Audits drafts, and publishes those that pass together with their bids."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from pipeline.audit.day import audit_day
from pipeline.day_inputs import DayInputs
from pipeline.day_plan import DayPlan
from pipeline.errors import HeadraceError
from pipeline.project import Project
from pipeline.steps.chain import state_before
from pipeline.steps.scenarios import stored_inputs
from pipeline.steps.summary import Summary
from pipeline.store.days import DRAFTS, RESULTS
from pipeline.trading.bids import fixed_bids

_MOST_FAULTS = 10


class Audited(NamedTuple):
    plan: DayPlan
    inputs: DayInputs
    faults: list[str]


def audited(project: Project, days: list[date], published: bool = False) -> Iterator[Audited]:
    """Consecutive days, each checked against the one before: the draft if there is one."""
    left, store = state_before(project, days[0]), project.store
    for day in days:
        table = DRAFTS if store.has(DRAFTS, day) and not published else RESULTS
        if not store.has(table, day):
            raise HeadraceError(f"{day} has no plan. Materialise plan first, or use headrace run.")
        plan, inputs = store.read_plan(table, day), stored_inputs(project, day, published)
        yield Audited(plan, inputs, audit_day(project.portfolio, inputs, plan, left))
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
    project.refresh_views()
    for plan, inputs, faults in audited(project, days):
        if faults:
            raise HeadraceError(fault_report(faults))
        positions = plan.tables["positions"]
        traded = positions[:0] if project.portfolio.planning.prices == "none" else positions
        bids = fixed_bids(project.portfolio.market, inputs, traded)
        project.store.publish(replace(plan, tables=plan.tables | {"bids": bids}))
        energy_mwh = positions["bid_mw"] * positions["minutes"] / 60
        summary.preview = bids
        summary.figures[plan.day] = {
            "sold_mwh": float(energy_mwh.clip(lower=0).sum()),
            "bought_mwh": float((-energy_mwh).clip(lower=0).sum()),
        }
    return summary
