"""How a solve ended, as daily_results names it."""

from collections.abc import Collection


def status_of(timed_out: bool, effort_spent: bool = False) -> str:
    return "time_limit" if timed_out else "effort_limit" if effort_spent else "optimal"


def worst_status(statuses: Collection[str]) -> str:
    return status_of("time_limit" in statuses, "effort_limit" in statuses)
