"""How a solve ended, as daily_results names it."""

from collections.abc import Iterable
from typing import Literal, get_args

# From the best to the worst.
Status = Literal["optimal", "local_optimum", "effort_limit", "time_limit"]


def status_of(timed_out: bool, effort_spent: bool = False) -> Status:
    return "time_limit" if timed_out else "effort_limit" if effort_spent else "optimal"


def worst_status(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=get_args(Status).index, default="optimal")
