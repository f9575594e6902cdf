"""Imports large libraries without Python's search for cycles."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.solver.collector import collector_paused


@contextmanager
def loading() -> Iterator[None]:
    """What modules hold lives as long as the process, so later searches pass it by too."""
    loaded = len(sys.modules)
    with collector_paused():
        yield
        if len(sys.modules) > loaded:
            gc.freeze()
