"""Takes each day through bid, re-dispatch, clearing, audit and publication before the next.

A day starts from the state that the last of these stages leaves, so they cannot run one after
another over a whole range. Which of them run follows from the assets that are asked for.
"""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import date

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.project.auditing import Audited, audit_drafts, audit_published, require_sound
from pipeline.project.deadline import in_time
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.publishing import announce, published_plan
from pipeline.project.sent_orders import is_final
from pipeline.project.summary import Summary
from pipeline.project.turns import synchronise
from pipeline.steps.bids import publish_day, summarise_bids
from pipeline.steps.clearing import clear_published, summarise_clearing
from pipeline.steps.final_days import mended_plan
from pipeline.steps.line_flows import summarise_line_flows
from pipeline.steps.plan import OpeningStates, draft_day, summarise_plan
from pipeline.steps.redispatch import summarise_redispatch
from pipeline.steps.reservoir_levels import summarise_reservoir_levels
from pipeline.steps.schedule import summarise_schedule
from pipeline.store.folder import DRAFTS, RESULTS

# Upstream first.
_SUMMARIES: dict[str, Callable[[DayPlan], Summary]] = {
    "plan": summarise_plan,
    "redispatch": summarise_redispatch,
    "line_flows": summarise_line_flows,
    "bids": summarise_bids,
    "schedule": summarise_schedule,
    "reservoir_levels": summarise_reservoir_levels,
    "clearing": summarise_clearing,
}
_NETWORK_TABLES = {"redispatch", "line_flows"}
# Every version of a day writes these anew.
_TABLES = {"schedule", "reservoir_levels", *_NETWORK_TABLES}


@dataclass(frozen=True)
class Outcome:
    day: date
    # Those that were made or read, in the order of their stages.
    plans: list[DayPlan]
    faults: list[str]
    has_new_version: bool = False
    # Of each asset that is done for this day, upstream first.
    summaries: dict[str, Summary] = field(default_factory=dict)


def run_days(
    project: Project,
    days: list[date],
    assets: Collection[str],
    audit: bool = False,
    finished: Collection[date] = (),
    rebid: bool = False,
) -> Iterator[Outcome]:
    """Yields each day as soon as it is stored. A day that cannot be published ends the range.

    `audit` asks for the audit of days that this call does not plan or publish. `finished` are
    days that an interrupted attempt has published, which are not bid again. Nor is a day whose
    orders are final, without `rebid`.
    """
    project.refresh_views()
    # Of the draft of the day before, which may not be in the published days.
    closing_state: State | None = None
    for number, day in enumerate(days):
        publishes = _publishes(project, day, assets)
        if not rebid and is_final(project, day):
            closing_state = None
            yield _final_day(project, day, assets, publishes)
            continue
        if day in finished:
            drafts = []
        elif "plan" in assets:
            drafts = _plan(project, days, number, closing_state, keep=not publishes)
        else:
            drafts = audit_drafts(project, day, closing_state) if publishes or audit else []
        closing_state = drafts[-1].plan.closing if drafts else None
        audited = drafts
        if not drafts and (audit or "bids" in assets):
            audited = [audit_published(project, day)]
        plans = [plan for plan, _ in audited]
        faults = [fault for _, plan_faults in audited for fault in plan_faults]
        if publishes and faults:
            yield Outcome(day, plans, faults)
            require_sound(faults)
        if publishes and drafts and not rebid and is_final(project, day):
            # The gate passed while the bid was being made.
            closing_state, outcome = None, _final_day(project, day, assets, publishes)
        elif publishes and drafts:
            publish_day(project, drafts)
            outcome = _new_bid(project, plans, assets)
        else:
            outcome = _standing_bid(project, day, plans, faults, assets, bool(drafts))
        if outcome.has_new_version:
            synchronise(project.folder)
        yield outcome


def _final_day(project: Project, day: date, assets: Collection[str], publishes: bool) -> Outcome:
    plan = mended_plan(project, day)
    if "plan" in assets or "bids" in assets:
        facts = "its orders and re-plan" if plan.replanned_at_s else "its orders"
        log.info(
            f"{day}  {facts} are final, and stay. "
            f"To replace them: headrace run {project.folder} --from {day} --rebid"
        )
    cleared = clear_published(project, plan) if publishes or "clearing" in assets else None
    plan, faults = Audited(cleared, []) if cleared else audit_published(project, day)
    done = {*assets, *(_tables_of(project) if cleared else ())}
    synchronise(project.folder)
    return Outcome(day, [plan], faults, True, _summaries(plan, done))


def _publishes(project: Project, day: date, assets: Collection[str]) -> bool:
    """A day is one file, so any of its tables publishes it. One alone never replaces a bid."""
    if "bids" in assets:
        return True
    if _TABLES.isdisjoint(assets):
        return False
    return "plan" in assets or not project.store.has(RESULTS, day)


def _plan(
    project: Project, days: list[date], number: int, opening_state: State | None, keep: bool
) -> list[Audited]:
    day = days[number]
    opening = OpeningStates(
        opening_state or state_before(project, day, at_gate=True),
        opening_state or state_before(project, day),
    )
    try:
        hurried = in_time(project.portfolio, days[number:], time.time())
        drafts = draft_day(project, day, opening, hurried, keep)
    except HeadraceError as error:
        if project.store.has(RESULTS, day):
            raise HeadraceError(
                f"{error}\nThe earlier plan and bid of {day} still stand."
            ) from None
        raise
    announce(project, drafts[-1].plan, f"[{number + 1}/{len(days)}] ")
    return drafts


def _new_bid(project: Project, plans: list[DayPlan], assets: Collection[str]) -> Outcome:
    """Tells of all that was written, whether or not it was asked for."""
    if "clearing" in assets and len(plans) == 1 and (cleared := clear_published(project, plans[0])):
        plans = [*plans, cleared]
    latest, done = plans[-1], {*assets, "bids", *_tables_of(project)}
    if latest.result["stage"] == "cleared" and project.portfolio.forecasts:
        done.add("clearing")
    return Outcome(latest.day, plans, [], True, _summaries(latest, done))


def _standing_bid(
    project: Project,
    day: date,
    plans: list[DayPlan],
    faults: list[str],
    assets: Collection[str],
    are_drafts: bool,
) -> Outcome:
    """The published orders stay, though they may be cleared now."""
    summaries = _summaries(plans[-1], {"plan"}) if "plan" in assets else {}
    done = set(assets) - {"plan"}
    if plans and not done:
        return Outcome(day, plans, faults, False, summaries)
    published = plans[-1] if plans and not are_drafts else published_plan(project, day)
    if done & _TABLES and project.store.has(DRAFTS, day):
        log.warning(f"{day}: a newer plan waits as a draft. Materialise bids to publish it.")
    cleared = clear_published(project, published) if "clearing" in assets else None
    if cleared:
        done |= _tables_of(project)
    latest = cleared or published
    summaries |= _summaries(latest, done)
    return Outcome(day, plans if are_drafts else [latest], faults, bool(cleared), summaries)


def _tables_of(project: Project) -> set[str]:
    return _TABLES if project.portfolio.network else _TABLES - _NETWORK_TABLES


def _summaries(plan: DayPlan, assets: set[str]) -> dict[str, Summary]:
    return {name: summarise(plan) for name, summarise in _SUMMARIES.items() if name in assets}
