"""Stored days that are no longer what their inputs would give."""

from datetime import date

from pipeline.log import log
from pipeline.project import Project
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues
from pipeline.steps.chain import joins_up
from pipeline.steps.ingest import TABLE_OF_KIND
from pipeline.store.days import RESULTS
from pipeline.timeline import ONE_DAY, describe_days


def stale_reasons(project: Project, feeds: list[Feed], days: list[date]) -> dict[date, str]:
    found = {day: _reason(project, feeds, day) for day in days}
    return {day: reason for day, reason in found.items() if reason}


def _reason(project: Project, feeds: list[Feed], day: date) -> str | None:
    store = project.store
    for feed in (feed for feed in feeds if feed.names):
        try:
            if store.digest(TABLE_OF_KIND[feed.kind], day) not in (None, feed.digest(day)):
                return f"inputs/{feed.kind}/ has changed"
        except MissingValues:
            # Clearing away old files changes no plan.
            continue
    before_midnight = project.portfolio.forecasts and store.read_result(day)["stage"] == "bid"
    if (
        day in project.measured
        and not before_midnight
        and project.measured[day] != store.read_states(RESULTS, day)[2]
    ):
        return "inputs/state/ has changed"
    if not joins_up(project, day - ONE_DAY):
        return "the day before now leaves another state"
    return None


def warn_of_stale_days(project: Project, feeds: list[Feed], days: list[date]) -> None:
    reasons = stale_reasons(project, feeds, days)
    for reason in dict.fromkeys(reasons.values()):
        affected = [day for day in reasons if reasons[day] == reason]
        log.warning(f"{describe_days(affected)}: stale, as {reason}.")
    if reasons:
        log.warning(
            f"To plan them again: headrace run {project.folder} "
            f"--from {min(reasons)} --to {project.store.days()[-1]}"
        )
