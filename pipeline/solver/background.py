"""Solves on other threads, so that the caller can show progress and answer Ctrl-C.

Threads will do, because the solver lets go of Python's lock.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

from pipeline.basics.log import log

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = min(os.cpu_count() or 1, 8)
_REPORT_SECONDS = 5.0
_POLL_SECONDS = 0.2
# How long an interrupted caller waits for its solves to notice.
_STOP_SECONDS = 1.0


class Stopped(Exception):
    """Ends a solve whose caller has given up."""


@dataclass
class _Progress:
    label: str = ""
    detail: str = ""
    began: float = field(default_factory=time.monotonic)
    reported: float = field(default_factory=time.monotonic)

    def report_if_due(self) -> None:
        now = time.monotonic()
        # Ever more rarely, so that an hour's solve does not fill the screen.
        if self.label and now - self.reported >= max(_REPORT_SECONDS, (now - self.began) / 15):
            self.reported = now
            detail = f", {self.detail}" if self.detail else ""
            log.info(f"  {self.label}: {now - self.began:.0f} s{detail}")


class _Thread(threading.local):
    progress = _Progress()
    # Set on the pool's threads.
    stop: threading.Event | None = None


_thread = _Thread()
_abandoned: list = []


@contextmanager
def progress(label: str) -> Iterator[None]:
    """Work in here that takes long says so under this label."""
    outer, _thread.progress = _thread.progress, _Progress(label)
    try:
        yield
    finally:
        _thread.progress = outer


def note_progress(detail: str) -> None:
    _thread.progress.detail = detail
    if _thread.stop is None:
        _thread.progress.report_if_due()


def is_stopped() -> bool:
    return _thread.stop is not None and _thread.stop.is_set()


def raise_if_stopped() -> None:
    if is_stopped():
        raise Stopped


def is_solving() -> bool:
    """Whether an interrupted solve has yet to notice. Python would wait for it on exit."""
    return not all(future.done() for future in _abandoned)


def side_by_side(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    if _thread.stop is not None:
        return list(map(function, items))
    shared_progress, stop = _thread.progress, threading.Event()

    def run(item: Item) -> Result:
        _thread.progress, _thread.stop = shared_progress, stop
        raise_if_stopped()
        return function(item)

    futures = [_pool().submit(run, item) for item in items]
    try:
        while wait(futures, _POLL_SECONDS).not_done:
            shared_progress.report_if_due()
    except BaseException:
        # Ctrl-C, or Dagster's own form of it.
        stop.set()
        _abandoned[:] = futures
        wait(futures, _STOP_SECONDS)
        raise
    return [future.result() for future in futures]


def in_background(function: Callable[[], Result]) -> Result:
    return side_by_side(lambda _: function(), [None])[0]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(CORES)


# A forked process has the pool but none of its threads.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
