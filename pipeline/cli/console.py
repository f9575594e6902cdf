"""Shows progress and warnings on the terminal."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.log import log


class _Console(logging.Handler):
    """Says each warning once, though the check before a run and the run both find it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            print(message, flush=True)
        elif message not in self._said:
            self._said.add(message)
            print(f"warning: {message}", file=sys.stderr, flush=True)


@contextmanager
def show_log() -> Iterator[None]:
    handler = _Console()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
