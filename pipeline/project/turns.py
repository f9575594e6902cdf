"""One writer at a time. The locks are the system's, so they end with a process that is killed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.basics.log import log
from pipeline.project.workspace import workspace_of
from pipeline.store.bucket import mirror


def lock(project_folder: Path, name: str) -> FileLock:
    (home := project_folder.resolve() / ".dagster").mkdir(exist_ok=True)
    return FileLock(home / f"{name}.lock", is_singleton=True)


@contextmanager
def turn(project_folder: Path, name: str) -> Iterator[None]:
    """`name` is run for a whole command, or step for one asset."""
    file_lock = lock(project_folder, name)
    try:
        file_lock.acquire(blocking=False)
    except Timeout:
        log.info("Waiting for another run of this project to finish.")
        file_lock.acquire()
    try:
        yield
    finally:
        file_lock.release()


@contextmanager
def writing(project_folder: Path) -> Iterator[None]:
    with turn(project_folder, "step"):
        synchronise(project_folder)
        try:
            yield
        finally:
            synchronise(project_folder)


def synchronise(project_folder: Path) -> None:
    """Does nothing unless the project's workspace names a store."""
    workspace = workspace_of(project_folder)
    if workspace and workspace.store and (project_folder / "portfolio.yaml").exists():
        workspace.require("store")
        address = f"{workspace.store.rstrip('/')}/{project_folder.resolve().name}/"
        mirror(project_folder / "data", address)
