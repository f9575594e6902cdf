"""One writer at a time. The locks are the system's, so they end with a process that is killed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.basics.log import log
from pipeline.store.bucket import synchronise


def lock(project_folder: Path, name: str) -> FileLock:
    (home := project_folder.resolve() / ".dagster").mkdir(exist_ok=True)
    return FileLock(home / f"{name}.lock", is_singleton=True)


@contextmanager
def turn(project_folder: Path, name: str) -> Iterator[None]:
    """`name` is run for a whole command, or step for one asset."""
    own = lock(project_folder, name)
    try:
        own.acquire(blocking=False)
    except Timeout:
        log.info("Waiting for another run of this project to finish.")
        own.acquire()
    try:
        yield
    finally:
        own.release()


@contextmanager
def writing(project_folder: Path) -> Iterator[None]:
    with turn(project_folder, "step"):
        synchronise(project_folder)
        try:
            yield
        finally:
            synchronise(project_folder)
