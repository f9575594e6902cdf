"""Ends the processes that this one has started, and theirs. Without /proc it does nothing."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Process(NamedTuple):
    pid: int
    # Tells it from a later one with the same number.
    started: str


def descendants() -> set[Process]:
    parents, found = dict(_living()), set[Process]()
    pids = {os.getpid()}
    while children := {process for process, parent in parents.items() if parent in pids}:
        found |= children
        pids = {child.pid for child in children}
    return found


def wait_or_kill(processes: set[Process], seconds: float) -> None:
    deadline_s = time.monotonic() + seconds
    while (left := processes & dict(_living()).keys()) and time.monotonic() < deadline_s:
        time.sleep(0.2)
    for process in left:
        with suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGKILL)


def _living() -> Iterator[tuple[Process, int]]:
    """Each with its parent's number."""
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            fields = (folder / "stat").read_bytes().rpartition(b")")[2].decode().split()
            if fields[0] != "Z":
                yield Process(int(folder.name), fields[19]), int(fields[1])
