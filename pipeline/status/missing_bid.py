"""Says that tomorrow has no bid, and what to supply."""

import time
from contextlib import suppress
from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY, describe_days
from pipeline.project.deadline import days_up_to, tomorrow_at
from pipeline.project.project import Project
from pipeline.project.sent_orders import open_days
from pipeline.status.readiness import InputCheck


def missing_bid(project: Project, now_s: float) -> str | None:
    """What to say if tomorrow has no bid and it is time that it had."""
    portfolio, day = project.portfolio, tomorrow_at(project.portfolio, now_s)
    due_s = portfolio.clocks.gate_s(day) - 60 * portfolio.planning.alert_minutes
    if now_s < due_s or not _lacks_bid(project, day):
        return None
    return f"{_no_bid(project, day)} {_remedy(project, day)}"


def with_missing_bid(folder: Path, failure: str) -> str:
    """Leads a failure's message with the missing bid, while there is time to make it."""
    with suppress(HeadraceError):
        project, now_s = Project(folder), time.time()
        day = tomorrow_at(project.portfolio, now_s)
        # Not for a replay of days long past.
        is_live = len(days_up_to(project, day)) > 1 or project.store.is_intact(day - ONE_DAY)
        is_live |= day == project.portfolio.market.first_day or bool(project.measured.get(day))
        if is_live and _lacks_bid(project, day) and now_s < project.portfolio.clocks.gate_s(day):
            return f"{_no_bid(project, day)} {failure}{_way_round(project, day)}"
    return failure


def _lacks_bid(project: Project, day: date) -> bool:
    return day >= project.portfolio.market.first_day and not project.store.is_intact(day)


def _no_bid(project: Project, day: date) -> str:
    gate = project.portfolio.clocks.gate.shown(day - ONE_DAY, project.portfolio.market.timezone)
    return f"{day} has no bid, and the gate closes at {gate}."


def _remedy(project: Project, day: date) -> str:
    """From the files alone: no service is asked."""
    try:
        check = InputCheck(project)
        for due in open_days(project, days_up_to(project, day)):
            if missing := check.lack(due):
                return f"{missing}{_way_round(project, day)}"
    except HeadraceError as error:
        return str(error)
    return f"Its inputs are there. Run headrace run {project.folder}{_way_round(project, day)}"


def _way_round(project: Project, day: date) -> str:
    before = day - ONE_DAY
    if day == project.portfolio.market.first_day or project.store.is_intact(before):
        return ""
    missed = days_up_to(project, day)[:-1] or [before]
    return (
        f"\nIt starts from {describe_days(missed)}, without a result. To bid without that, give "
        f"every store's content and every thermal unit's status for {day} in inputs/state/."
    )
