"""Asks the services for the days that files and kept replies leave open."""

import math
import time
from datetime import date, timedelta

from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.feed import Feed
from pipeline.sources.services.budget import seconds_left, silent_services, time_budget
from pipeline.sources.services.http import NoAnswer, ServiceError
from pipeline.sources.services.subscription import Subscription
from pipeline.sources.window import MissingValues, cut_window

# Of a budget, for one service: the rest is for those that come after it.
_BUDGET_SHARE = 2 / 3
# Of the time before the gate, for a service that the bid can do without. A run asks for several
# kinds of input, and for each twice: in its check and in its asset.
_GATE_SHARE, _LEAST_SECONDS = 1 / 20, 5
# Work on older days is a study, whose result should not depend on the hour at which it is run.
_LIVE_DAYS = timedelta(31)


def spare_seconds(portfolio: Portfolio, days: list[date]) -> float:
    """How long to wait for what tomorrow's bid can do without. No limit once its gate is past."""
    now_s = time.time()
    tomorrow = portfolio.clocks.day_at(now_s) + ONE_DAY
    left_s = portfolio.clocks.gate_s(tomorrow) - now_s
    if left_s <= 0 or not days or max(days) < tomorrow - _LIVE_DAYS:
        return math.inf
    return max(_GATE_SHARE * left_s, _LEAST_SECONDS)


def fetch_days(feed: Feed, days: list[date], again: bool = False) -> None:
    """Each series' services are asked in order, until its days are whole.

    Raises ServiceError if the last one fails, and nothing else can give those days.
    """
    with time_budget():
        for name, subscriptions in feed.origins.subscriptions.items():
            for subscription in subscriptions:
                afresh = again and subscription is subscriptions[0]
                open_days = [day for day in days if _is_open(feed, name, day, subscription, afresh)]
                if open_days:
                    _fetch_open_days(feed, name, subscription, open_days)


def fetch_if_possible(feed: Feed, days: list[date]) -> list[ServiceError]:
    """For days that are each of use alone. The newest go first, and a fault stops no other."""
    faults = []
    with time_budget():
        for name, subscriptions in feed.origins.subscriptions.items():
            for subscription in subscriptions:
                open_days = [day for day in days if _is_open(feed, name, day, subscription, False)]
                with time_budget(_BUDGET_SHARE * seconds_left()):
                    for batch in reversed(list(subscription.batches(open_days))):
                        try:
                            _ask(subscription, batch, is_needed=False)
                        except ServiceError as error:
                            faults.append(error)
    return list({str(fault): fault for fault in faults}.values())


def _fetch_open_days(feed: Feed, name: str, subscription: Subscription, days: list[date]) -> None:
    is_last = subscription is feed.origins.subscriptions[name][-1]
    is_needed = is_last and not all(_is_whole(feed, name, day, fallback=True) for day in days)
    seconds = math.inf if is_needed else spare_seconds(feed.portfolio, days)
    try:
        with time_budget(min(seconds, _BUDGET_SHARE * seconds_left())):
            for batch in subscription.batches(days):
                _ask(subscription, batch, is_needed)
                # Days run in order, so those after a hole are of no use yet.
                if is_last and not _is_whole(feed, name, batch[-1]):
                    break
    except ServiceError as error:
        if all(_is_whole(feed, name, day) for day in days):
            log.warning(f"{error} Files and earlier replies are used.")
        elif is_last and not feed.portfolio.inputs.of(feed.kind).fallback:
            raise
        else:
            log.warning(f"{error} What comes next is tried.")


def _ask(subscription: Subscription, days: list[date], is_needed: bool) -> None:
    """Ten farms do not each wait for the same dead service."""
    service, silent = subscription.client.rule.service, silent_services()
    if service in silent and not is_needed:
        raise NoAnswer(silent[service])
    try:
        subscription.ask(days)
    except NoAnswer as error:
        silent[service] = str(error)
        raise


def _is_open(feed: Feed, name: str, day: date, subscription: Subscription, afresh: bool) -> bool:
    layers = feed.origins.files[name] if afresh else feed.origins.of_day(name, day)
    try:
        cut_window(layers, feed.portfolio.timeline(day), None, feed.kind, name, feed.known_s(day))
    except MissingValues:
        # Filling a gap is no reason not to ask, but is one not to ask twice.
        return afresh or not (subscription.has_reply(day) and _is_whole(feed, name, day))
    return False


def _is_whole(feed: Feed, name: str, day: date, fallback: bool = False) -> bool:
    try:
        feed.window(name, day, fallback=fallback)
    except MissingValues:
        return False
    return True
