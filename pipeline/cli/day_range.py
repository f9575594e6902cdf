"""The options --from and --to."""

from datetime import date

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import days_between, describe_days
from pipeline.project.project import Project


def chosen_days(first: date, last: date | None) -> list[date]:
    if last is not None and last < first:
        raise HeadraceError(f"--to {last} is before --from {first}. Swap them.")
    if (last or first).year >= 2200:
        raise HeadraceError(f"{last or first} is too far ahead. Check the year.")
    return days_between(first, last or first)


def stored_days(project: Project, first: date | None, last: date | None) -> list[date]:
    """Without `first`, all since the portfolio's first day."""
    stored, since = project.store.days(), project.portfolio.market.first_day
    days = chosen_days(first, last) if first else [d for d in stored if since <= d <= (last or d)]
    if (missing := sorted(set(days) - set(stored))) or not days:
        which = describe_days(missing) if missing else "any day"
        raise HeadraceError(f"{project.folder}: no result for {which}. Use headrace run first.")
    return days
