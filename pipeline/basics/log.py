"""Progress and warnings. The command line prints them, and Dagster keeps them with the run."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("headrace")
log.setLevel(logging.INFO)
log.addHandler(logging.NullHandler())
log.propagate = False


class _Console(logging.Handler):
    """Says each warning once, though the check before a run and the run both find it."""

    def __init__(self, progress_to_stderr: bool) -> None:
        super().__init__()
        self._progress_to_stderr = progress_to_stderr
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            print(message, file=sys.stderr if self._progress_to_stderr else sys.stdout, flush=True)
        elif message not in self._said:
            self._said.add(message)
            print(f"warning: {message}", file=sys.stderr, flush=True)


class _Noter(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.messages.append(record.getMessage())


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Those that this thread logs meanwhile. They are shown as always."""
    log.addHandler(noter := _Noter())
    try:
        yield noter.messages
    finally:
        log.removeHandler(noter)


@contextmanager
def show_log(progress_to_stderr: bool = False) -> Iterator[None]:
    handler = _Console(progress_to_stderr)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
