"""Stored days that are no longer what their inputs would give."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache, cached_property

import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, describe_days
from pipeline.day.outlook import OUTLOOK_ORIGIN
from pipeline.day.plan import DayPlan
from pipeline.day.water_cuts import WATER_ORIGIN
from pipeline.portfolio.bearing import keeps_market, would_plan_alike
from pipeline.project.corrections import (
    NOT_JOINED,
    PRICES_CAME,
    STATE_CHANGED,
    TRADES_CHANGED,
    correction,
    has_other_trades,
)
from pipeline.project.digests import PriceHistory, horizon_digest, own_digest
from pipeline.project.kept_portfolio import carrying_on, planned_with
from pipeline.project.opening_state import joins_up
from pipeline.project.outlook_sources import OutlookSources
from pipeline.project.project import Project
from pipeline.project.provenance import HISTORY_ORIGIN, digests_of, portfolio_digest
from pipeline.project.sent_orders import is_final
from pipeline.project.water_sources import WaterSources
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues
from pipeline.store.folder import RESULTS
from pipeline.store.parquet import Damaged, read_day


def stale_reasons(
    project: Project, feeds: list[Feed], days: list[date], rebid: bool = False
) -> dict[date, str]:
    """A later day that only rests on a stale one is not listed until that one has changed.

    With `rebid`, a final day is judged like one that may be bid again.
    """
    days = [day for day in days if day >= project.portfolio.market.first_day]
    reasons = {}

    @cache
    def sources(reader: Project) -> _Sources:
        return _Sources(reader, days, feeds if reader is project else input_feeds(reader))

    for day in days:
        if damaged := project.store.damaged_files(day):
            reasons[day] = f"{damaged[0]} is damaged"
            continue
        try:
            reason = _reason(project, sources, project.store.plans.outline(day), rebid)
        except Damaged as damage:
            reason = f"{damage.path} is damaged"
        if reason and reason != PRICES_CAME:
            reasons[day] = reason
    return reasons


class _Sources:
    """What inputs/ holds now, on one market's intervals."""

    def __init__(self, project: Project, days: list[date], feeds: list[Feed]) -> None:
        self._project, self._days, self._feeds = project, days, feeds

    @cached_property
    def feeds(self) -> list[Feed]:
        forecasts = self._project.portfolio.forecasts
        return [*self._feeds, *([self._project.feed("price_forecasts")] if forecasts else [])]

    @cached_property
    def outlook(self) -> OutlookSources:
        return OutlookSources(self._project, self._days)

    @cached_property
    def history(self) -> PriceHistory:
        return PriceHistory(next(feed for feed in self.feeds if feed.kind == "prices"), self._days)

    @cached_property
    def water(self) -> WaterSources:
        return WaterSources(self._project, self._days)


def _reason(
    project: Project, sources: Callable[[Project], _Sources], plan: DayPlan, rebid: bool
) -> str | None:
    if is_final(project, plan.day) and not rebid:
        return correction(project, plan)
    kept = carrying_on(project, plan)
    reader = project if keeps_market(kept.portfolio, project.portfolio) else kept.reader
    return _reason_to_bid_again(project, sources(reader), plan)


def _reason_to_bid_again(project: Project, sources: _Sources, plan: DayPlan) -> str | None:
    day, digests, then = plan.day, digests_of(plan), planned_with(project, plan)
    if digests["portfolio"] != portfolio_digest(project, day) and not (
        would_plan_alike(then.portfolio, project.portfolio, day)
        # The network's case is a file of its own.
        and (then.power_flow is None or digests["portfolio"] == portfolio_digest(then, day))
    ):
        return "portfolio.yaml has changed"
    for feed in (feed for feed in sources.feeds if feed.kind in digests):
        # Clearing old files away changes no plan.
        with suppress(MissingValues):
            if own_digest(digests[feed.kind]) != feed.digest(day):
                return f"inputs/{feed.kind}/ has changed"
            if "+" in digests[feed.kind] and digests[feed.kind] != horizon_digest(feed, day):
                return f"inputs/{feed.kind}/ has changed in its look-ahead"
    if HISTORY_ORIGIN in digests and sources.history.has_changed(day, digests[HISTORY_ORIGIN]):
        return "the prices before it have changed"
    if OUTLOOK_ORIGIN in digests and (why := sources.outlook.change(day, digests[OUTLOOK_ORIGIN])):
        return why
    if digests.get(WATER_ORIGIN):
        # Values that can no longer be had were cleared away.
        with suppress(HeadraceError):
            if sources.water.has_changed(day, digests[WATER_ORIGIN]):
                return "the inputs of its water values have changed"
    is_open_bid = then.portfolio.forecasts and plan.result["stage"] == "bid"
    if not is_open_bid and then.measured.get(day, plan.measured) != plan.measured:
        return STATE_CHANGED
    if not is_open_bid and then.portfolio.input_names["prices"] and has_other_trades(then, plan):
        return TRADES_CHANGED
    return None if joins_up(project, day - ONE_DAY) else NOT_JOINED


def note_stale_days(project: Project, feeds: list[Feed], days: list[date]) -> dict[date, str]:
    """Looks at these days, and puts what it finds into the view stale_days."""
    reasons = stale_reasons(project, feeds, days)
    if days:
        rows = pd.DataFrame({"delivery_date": list(reasons), "reason": list(reasons.values())})
        project.store.write_stale(days, rows.assign(checked_utc=pd.Timestamp.now("UTC").floor("s")))
    return reasons


def renew_stale_days(project: Project, published: list[date]) -> None:
    """After a run: its days may be stale no longer, and the day after one may have become so."""
    following = {day + ONE_DAY for day in published} - set(published)
    days = {day for day in following if project.store.has(RESULTS, day)}
    with suppress(Damaged):
        listed = read_day(project.store.folder / "stale" / "latest.parquet")["delivery_date"]
        days |= set(listed.to_pylist()) & set(published)
    if not days:
        return
    try:
        note_stale_days(project, input_feeds(project), sorted(days))
    except HeadraceError as error:
        log.warning(f"The view stale_days is not renewed. {error}")


def input_feeds(project: Project) -> list[Feed]:
    return [project.feed(kind) for kind in project.portfolio.input_names]


def describe_stale(project: Project, reasons: dict[date, str]) -> list[str]:
    lines = [
        f"{describe_days([day for day in reasons if reasons[day] == reason])}: stale, as {reason}."
        for reason in dict.fromkeys(reasons.values())
    ]
    stay = ["Orders that are final stay as they are."] * any(is_final(project, d) for d in reasons)
    return lines and [*lines, *stay, f"To plan them again: headrace run {project.folder} --stale"]


def warn_of_stale_days(project: Project, feeds: list[Feed], days: list[date]) -> None:
    for line in describe_stale(project, note_stale_days(project, feeds, days)):
        log.warning(line)
