"""Imports large libraries without Python's search for cycles."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """What modules hold lives as long as the process, so later searches pass it by too."""
    loaded, was_searching = len(sys.modules), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > loaded:
            gc.freeze()
        if was_searching:
            gc.enable()
