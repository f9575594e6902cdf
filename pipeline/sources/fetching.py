"""Asks the services for the days that files and kept replies leave open."""

from datetime import date

from pipeline.basics.log import log
from pipeline.sources.feed import Feed
from pipeline.sources.services.http import ServiceError
from pipeline.sources.services.subscription import Subscription
from pipeline.sources.window import MissingValues, cut_window


def fetch_days(feed: Feed, days: list[date], again: bool = False, past_holes: bool = False) -> None:
    """Each series' services are asked in order, until its days are whole."""
    for name, subscriptions in feed.origins.subscriptions.items():
        for subscription in subscriptions:
            afresh, is_last = (
                again and subscription is subscriptions[0],
                subscription is subscriptions[-1],
            )
            open_days = [day for day in days if _is_open(feed, name, day, subscription, afresh)]
            try:
                for batch in subscription.batches(open_days):
                    subscription.ask(batch)
                    # Days run in order, so those after a hole are of no use yet.
                    if is_last and not (past_holes or _is_whole(feed, name, batch[-1])):
                        break
            except ServiceError as error:
                covered = all(
                    _is_whole(feed, name, day) and subscription.has_reply(day) for day in open_days
                )
                if is_last and not covered and not feed.portfolio.inputs.of(feed.kind).fallback:
                    raise
                instead = "An earlier reply is used" if covered else "What comes next is tried"
                log.warning(f"{error} {instead}.")


def _is_open(feed: Feed, name: str, day: date, subscription: Subscription, afresh: bool) -> bool:
    layers = feed.origins.files[name] if afresh else feed.origins.of_day(name, day)
    try:
        cut_window(layers, feed.portfolio.timeline(day), None, feed.kind, name, feed.known_s(day))
    except MissingValues:
        # Filling a gap is no reason not to ask, but is one not to ask twice.
        return afresh or not (subscription.has_reply(day) and _is_whole(feed, name, day))
    return False


def _is_whole(feed: Feed, name: str, day: date) -> bool:
    try:
        feed.window(name, day, fallback=False)
    except MissingValues:
        return False
    return True
