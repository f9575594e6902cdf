"""The options --from and --to."""

from datetime import date

from pipeline.errors import HeadraceError
from pipeline.timeline import days_between


def chosen_days(first: date, last: date | None) -> list[date]:
    if last is not None and last < first:
        raise HeadraceError(f"--to {last} is before --from {first}. Swap them.")
    if (last or first).year >= 2200:
        raise HeadraceError(f"{last or first} is too far ahead. Check the year.")
    return days_between(first, last or first)
