"""Publishes a day: its orders, and with them all its other tables."""

from datetime import date

from pipeline.basics.columns import columns_of
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY
from pipeline.day.plan import DayPlan
from pipeline.project.auditing import Audited, require_sound
from pipeline.project.project import Project
from pipeline.project.provenance import as_later_version, as_new_bid
from pipeline.project.publishing import publish, published_plan, warn_of_lost_replans
from pipeline.project.sent_orders import (
    gate_has_passed,
    have_same_orders,
    is_final,
    note_sent,
    sent_plan,
)
from pipeline.project.summary import Figures, Summary
from pipeline.store.folder import RESULTS
from pipeline.store.schema import INPUT_TABLES


def publish_day(project: Project, drafts: list[Audited]) -> None:
    """The bid and then any cleared plan, or neither if one has a fault."""
    require_sound([fault for draft in drafts for fault in draft.faults])
    bid = None
    for plan, _ in drafts:
        if plan.result["stage"] == "bid":
            bid = _publish_bid(project, plan)
        else:
            earlier = bid or published_plan(project, plan.day)
            publish(project, as_later_version(project, plan, earlier), ["prices"])


def _publish_bid(project: Project, plan: DayPlan) -> DayPlan:
    replaces_final = is_final(project, plan.day)
    if replaces_final:
        log.warning(
            f"{plan.day}: its final orders, and any re-plan, are replaced. They stay in the views "
            "bid_versions and plan_versions."
        )
    else:
        _tell_of_a_changed_bid(project, plan)
        _tell_of_a_missed_day(project, plan.day)
    if not project.store.is_intact(plan.day):
        warn_of_lost_replans(project, plan.day)
    plan = publish(project, as_new_bid(project, plan), list(INPUT_TABLES))
    # Or else the orders that were sent before would come back.
    if replaces_final and project.portfolio.planning.prices != "none":
        note_sent(project, plan, "rebid")
    return plan


def summarise_bids(plan: DayPlan) -> Summary:
    positions = columns_of(plan.tables["positions"], ["minutes"])
    energy_mwh = plan.traded("bid_mw") * positions["minutes"] / 60
    figures: Figures = {
        "sold_mwh": float(energy_mwh.clip(min=0).sum()),
        "bought_mwh": float((-energy_mwh).clip(min=0).sum()),
    }
    return Summary({plan.day: figures}, plan.tables["bids"])


def unsent_bid(project: Project, plan: DayPlan) -> str | None:
    """What to say if other orders than this bid's were sent."""
    sent, day = sent_plan(project, plan.day), plan.day
    if sent is None or have_same_orders(sent, plan):
        return None
    gate = project.portfolio.clocks.gate.shown(day - ONE_DAY, project.portfolio.market.timezone)
    return (
        f"{day}: the new bid differs from the orders that were sent, version "
        f"{sent.result['version']}. To replace them, write it with headrace orders "
        f"{project.folder} --day {day}, and send those files by {gate} on {day - ONE_DAY}. "
        "Otherwise the sent orders count."
    )


def _tell_of_a_changed_bid(project: Project, plan: DayPlan) -> None:
    if message := unsent_bid(project, plan):
        log.warning(message)
    elif project.store.is_intact(plan.day):
        earlier = published_plan(project, plan.day)
        if not have_same_orders(earlier, plan):
            log.warning(
                f"{plan.day}: the new bid differs from the published one, which is kept as "
                f"version {earlier.result['version']} in the view bid_versions."
            )


def _tell_of_a_missed_day(project: Project, day: date) -> None:
    is_new = not project.store.has(RESULTS, day)
    if is_new and gate_has_passed(project, day) and project.store.sent.count(day - ONE_DAY):
        log.warning(
            f"{day} is bid after its gate, and is planned as if that bid had been sent. If other "
            "volumes were sold, or none, on this day or later ones, give them in inputs/trades/."
        )
