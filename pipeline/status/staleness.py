"""Stored days that are no longer what their inputs would give."""

from contextlib import suppress
from datetime import date

import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, describe_days
from pipeline.day.plan import DayPlan
from pipeline.project.opening_state import joins_up
from pipeline.project.project import Project
from pipeline.project.provenance import portfolio_digest
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues
from pipeline.store.folder import RESULTS
from pipeline.store.parquet import Damaged, read_day


def stale_reasons(project: Project, feeds: list[Feed], days: list[date]) -> dict[date, str]:
    """A later day that only rests on a stale one is not listed until that one has changed."""
    if project.portfolio.forecasts:
        feeds = [*feeds, project.feed("price_forecasts")]
    reasons = {
        day: _reason(project, feeds, day)
        for day in days
        if day >= project.portfolio.market.first_day
    }
    return {day: reason for day, reason in reasons.items() if reason}


def _reason(project: Project, feeds: list[Feed], day: date) -> str | None:
    if damaged := project.store.damaged_files(day):
        return f"{damaged[0]} is damaged"
    plan = project.store.plans.read(RESULTS, day)
    digests = dict(plan.tables["provenance"][["origin", "digest"]].to_numpy())
    if digests["portfolio"] != portfolio_digest(project, day):
        return "portfolio.yaml has changed"
    for feed in (feed for feed in feeds if feed.kind in digests):
        try:
            if digests[feed.kind] != feed.digest(day):
                return f"inputs/{feed.kind}/ has changed"
        except MissingValues:
            # Clearing away old files changes no plan.
            continue
    if _measured_anew(project, plan):
        return "inputs/state/ has changed"
    return None if joins_up(project, day - ONE_DAY) else "the day before now leaves another state"


def _measured_anew(project: Project, plan: DayPlan) -> bool:
    before_midnight = project.portfolio.forecasts and plan.result["stage"] == "bid"
    return not before_midnight and project.measured.get(plan.day, plan.measured) != plan.measured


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
    return lines and [*lines, f"To plan them again: headrace run {project.folder} --stale"]


def warn_of_stale_days(project: Project, feeds: list[Feed], days: list[date]) -> None:
    for line in describe_stale(project, note_stale_days(project, feeds, days)):
        log.warning(line)
