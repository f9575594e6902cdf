"""Clears a day's orders at the auction's prices, and plans what delivers them."""

import time
from contextlib import suppress
from dataclasses import replace

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.corrections import OTHER_ORDERS, PRICES_CAME, correction
from pipeline.project.day_facts import price_feed, with_facts
from pipeline.project.kept_portfolio import KeptProject, carrying_on, planned_with
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.publishing import publish_later_version
from pipeline.project.sent_orders import inputs_of, note_standing_orders, sent_plan
from pipeline.project.stored_inputs import delivery_inputs
from pipeline.project.summary import Summary, result_figures
from pipeline.steps.prices import store_prices
from pipeline.steps.redispatch import basis_of, replanned_with_lines_clear, with_lines_clear
from pipeline.trading.desk import clear_day


def cleared_plan(
    project: Project,
    portfolio: Portfolio,
    auction: DayInputs,
    opening_state: State | None,
    bid: DayPlan,
) -> DayPlan:
    plan = clear_day(portfolio, auction, opening_state, bid)
    return with_lines_clear(project, auction, plan, opening_state)


def clear_published(project: Project, plan: DayPlan) -> DayPlan | None:
    """The day's new version, if its prices have come or a fact was corrected. Nothing is bid."""
    note_standing_orders(project, plan)
    reason = correction(project, plan)
    if reason == OTHER_ORDERS:
        sent = sent_plan(project, plan.day)
        assert sent is not None
        log.warning(
            f"{plan.day}: the orders of version {plan.result['version']} were never sent, so "
            f"those of version {sent.result['version']} count. If that is wrong, hand back what "
            f"was sent: headrace orders {project.folder} --sent FILE --rebid"
        )
        return take_orders(project, plan, sent)
    if reason and reason != PRICES_CAME:
        log.info(f"{plan.day}: {reason}, so the same orders are cleared again.")
    return _cleared_again(project, plan) if reason else None


def take_orders(project: Project, plan: DayPlan, sent: DayPlan) -> DayPlan:
    """Publishes the day with the orders of `sent`, and clears them if it has prices."""
    if plan.result["stage"] == "replanned" or _was_followed(project, plan):
        return _replanned_again(project, plan, sent)
    plan = publish_later_version(planned_with(project, sent), sent, sent.opening, sent)
    return _cleared_again(project, plan) if correction(project, plan) else plan


def _cleared_again(project: Project, plan: DayPlan) -> DayPlan:
    if plan.result["stage"] == "replanned" or _was_followed(project, plan):
        return _replanned_again(project, plan, plan)
    kept = carrying_on(project, plan)
    auction, opening_state = corrected_inputs(project, kept, plan), opening_of(kept, plan)
    cleared = clear_day(kept.portfolio, auction, opening_state, plan)
    cleared = with_lines_clear(kept, auction, _with_origin(cleared, plan), opening_state)
    return publish_later_version(kept, cleared, opening_state, plan)


def _replanned_again(project: Project, plan: DayPlan, sent: DayPlan) -> DayPlan:
    """On the same forecasts and the orders of `sent`, holding all that is over."""
    at_s, basis = _over_until_s(project, plan), basis_of(project, plan)
    plan = plan.with_orders_of(sent)
    kept = carrying_on(project, plan)
    inputs = with_facts(kept, corrected_inputs(project, kept, plan), at_s)
    interval, opening_state = (
        int(inputs.timeline.edges_s.searchsorted(at_s)),
        opening_of(kept, plan),
    )
    replanned = replanned_with_lines_clear(kept, inputs, opening_state, plan, interval, basis)
    return publish_later_version(kept, replanned, opening_state, plan)


def _with_origin(plan: DayPlan, earlier: DayPlan) -> DayPlan:
    """The audit before a re-dispatch reads from it which rules the orders were made under."""
    return replace(plan, tables=plan.tables | {"provenance": earlier.tables["provenance"]})


def _was_followed(project: Project, plan: DayPlan) -> bool:
    """Whether the plants have run to this version: it was there in time, and the day has begun."""
    portfolio = planned_with(project, plan).portfolio
    timeline, published_s = portfolio.timeline(plan.day), _published_s(plan)
    is_open_bid = plan.result["stage"] == "bid" and portfolio.forecasts
    has_begun = time.time() > timeline.edges_s[0]
    return has_begun and published_s < timeline.edges_s[0] and not is_open_bid


def _over_until_s(project: Project, plan: DayPlan) -> int:
    """A replay's past ends at its re-plan, and that of a day which was really followed ends now."""
    timeline = planned_with(project, plan).portfolio.timeline(plan.day)
    start_s, end_s = timeline.edges_s[[0, timeline.kept]].tolist()
    if _published_s(plan) >= end_s and plan.replanned_at_s:
        return plan.replanned_at_s
    return min(max(int(time.time()), start_s), end_s - 1)


def _published_s(plan: DayPlan) -> float:
    return plan.tables["provenance"]["published_utc"].iloc[0].timestamp()


def opening_of(kept: KeptProject, plan: DayPlan) -> State | None:
    """A re-planned day has begun, and keeps the state that it began with."""
    if plan.result["stage"] != "replanned":
        # Without the day before, the state that this version took from it is the best there is.
        with suppress(HeadraceError):
            return state_before(kept, plan.day)
    return plan.opening


def corrected_inputs(project: Project, kept: KeptProject, plan: DayPlan) -> DayInputs:
    """The version's own, with the newest prices, accepted volumes and state at midnight."""
    inputs, day = replace(inputs_of(project, plan), measured=plan.measured), plan.day
    if kept.portfolio.input_names["prices"]:
        # A draft may have been stored for another bid, at another interval.
        kept.store.inputs.discard_draft("prices", day)
        if price_feed(kept).has_own_values(day):
            store_prices(kept, price_feed(kept), [day])
    return delivery_inputs(kept, inputs)


def summarise_clearing(plan: DayPlan) -> Summary:
    return Summary({plan.day: result_figures(plan)}, plan.tables["positions"])
