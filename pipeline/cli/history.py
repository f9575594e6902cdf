"""Opens Dagster's instance, whatever the folder's name and the state of its files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import yaml
from filelock import FileLock
from sqlalchemy.exc import DBAPIError

from pipeline.basics.errors import HeadraceError
from pipeline.cli.dagster_internals import use_quick_storage
from pipeline.cli.damaged_history import set_aside, set_aside_damaged_databases
from pipeline.cli.instance import SETTINGS_FILE, instance_folder, names_storage, overriding_settings
from pipeline.cli.plain_path import plain_path
from pipeline.store.files import write_atomically

_ROOM_BYTES = 1_000_000
# By SQLite's words. Damage gets this far only if it happens while the instance is open.
_REMEDIES = {"locked": "Close the program that holds it, and run again."} | dict.fromkeys(
    ("malformed", "not a database"), "Run again, and the damaged file is set aside."
)


@contextmanager
def open_instance(folder: Path) -> Iterator[dg.DagsterInstance]:
    home = instance_folder(folder)
    # Stops the upload in every process that starts from this one, whatever its settings.
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    # On a full disk, Dagster would try again for a minute before it gave up.
    write_atomically(probe := home / f".room-{os.getpid()}", bytes(_ROOM_BYTES))
    probe.unlink()
    try:
        with plain_path(home) as plain_home:
            with _opening(home):
                set_aside_damaged_databases(home)
                instance = _with_sound_settings(folder, plain_home)
            with instance:
                yield instance
    except DBAPIError as error:
        cause = str(error.orig).strip()
        remedy = next(
            (remedy for words, remedy in _REMEDIES.items() if words in cause),
            "Free some space, or check its database, and run again.",
        )
        raise HeadraceError(
            f"{home}: Dagster's run history cannot be used ({cause}). {remedy} "
            "Published days are whole."
        ) from None


def mend_history(home: Path, instance: dg.DagsterInstance) -> None:
    """For an instance that stays open. It keeps no connection, so it finds the new files."""
    with _opening(home):
        if set_aside_damaged_databases(home):
            dg.DagsterInstance.from_ref(instance.get_ref()).dispose()


def _opening(home: Path) -> FileLock:
    """The first to open an instance makes its tables, which two cannot do at once."""
    return FileLock(home / "open.lock")


def _with_sound_settings(folder: Path, plain_home: Path) -> dg.DagsterInstance:
    try:
        return _load(folder, plain_home)
    except (dg.DagsterInvalidConfigError, yaml.YAMLError, ValueError, RecursionError) as error:
        cause = " ".join(str(error).split())[:300]
        set_aside(instance_folder(folder) / SETTINGS_FILE, f"damaged ({cause})")
        return _load(folder, plain_home)


def _load(folder: Path, plain_home: Path) -> dg.DagsterInstance:
    home, overrides = instance_folder(folder), overriding_settings(folder)
    if not names_storage(folder):
        overrides |= use_quick_storage(plain_home)
    if plain_home != home:
        overrides |= _artifacts_in(home)
    # Despite its name, this keeps a folder that it is given.
    instance = dg.DagsterInstance.local_temp(str(plain_home), overrides)
    try:
        # Loaded on first use, which would be in the middle of a run.
        _ = instance.compute_log_manager
    except Exception as error:
        instance.dispose()
        raise ValueError(f"compute_logs: {error}") from None
    return instance


def _artifacts_in(home: Path) -> dict[str, Any]:
    """Workers on other machines share the folder, but not the link to it."""
    storage = {"module": "dagster.core.storage.root", "class": "LocalArtifactStorage"}
    return {"local_artifact_storage": storage | {"config": {"base_dir": str(home)}}}
