"""Publishes a day: its orders, and with them all its other tables."""

import pyarrow as pa

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.project.auditing import Audited, require_sound
from pipeline.project.project import Project
from pipeline.project.provenance import with_provenance
from pipeline.project.summary import Figures, Summary
from pipeline.store.folder import RESULTS
from pipeline.store.plan_cells import cells_of


def publish_day(project: Project, drafts: list[Audited]) -> None:
    """The bid and then any cleared plan, or neither if one has a fault."""
    require_sound([fault for draft in drafts for fault in draft.faults])
    for plan, _ in drafts:
        if plan.result["stage"] == "bid":
            _tell_of_a_changed_bid(project, plan)
        project.store.plans.publish(with_provenance(project, plan))


def summarise_bids(plan: DayPlan) -> Summary:
    positions = plan.tables["positions"]
    energy_mwh = positions["bid_mw"] * positions["minutes"] / 60
    figures: Figures = {
        "sold_mwh": float(energy_mwh.clip(lower=0).sum()),
        "bought_mwh": float((-energy_mwh).clip(lower=0).sum()),
    }
    return Summary({plan.day: figures}, plan.tables["bids"])


def _tell_of_a_changed_bid(project: Project, plan: DayPlan) -> None:
    if not project.store.has(RESULTS, plan.day):
        return
    try:
        earlier = project.store.plans.read(RESULTS, plan.day)
    except HeadraceError:
        return  # A damaged day is being made again.
    if _stored_orders(earlier) != _stored_orders(plan):
        log.warning(
            f"{plan.day}: the new bid differs from the published one, which is kept as version "
            f"{earlier.result['version']} in the view bid_versions."
        )


def _stored_orders(plan: DayPlan) -> dict[str, pa.Array]:
    """In the store's types, which a plan that was never stored does not have yet."""
    return cells_of({name: plan.tables[name] for name in ("bids", "block_orders")})
