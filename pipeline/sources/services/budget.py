"""One limit on the time that all requests within a block may take, retries and pauses included."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import NamedTuple


class _Budget(NamedTuple):
    ends_s: float
    silent: dict[str, str]


# Each sensor's thread has its own.
_budget: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def time_budget(seconds: float = math.inf) -> Iterator[None]:
    """One inside another ends with it at the latest, and shares its silent services."""
    token = _budget.set(_Budget(monotonic() + min(seconds, seconds_left()), silent_services()))
    try:
        yield
    finally:
        _budget.reset(token)


def seconds_left() -> float:
    budget = _budget.get()
    return max(budget.ends_s - monotonic(), 0) if budget else math.inf


def silent_services() -> dict[str, str]:
    """Those that have given no answer since the outermost budget began, each with its error."""
    budget = _budget.get()
    return budget.silent if budget else {}
