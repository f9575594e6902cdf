"""The project's embedded Dagster instance, and the one place that names the code location."""

import importlib
from datetime import date
from pathlib import Path

import dagster as dg

from pipeline.errors import HeadraceError
from pipeline.store.files import write_atomically

DEFINITIONS_MODULE = "assets.definitions"

_SETTINGS = """\
# Settings of this project's Dagster instance. Headrace writes this file only if it is missing.
telemetry:
  enabled: false

# A day starts from the day before, so runs wait for each other.
concurrency:
  runs:
    max_concurrent_runs: 1

# Headrace's messages are in each run's event log; there is no other output to keep.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def instance_folder(folder: Path) -> Path:
    home = (folder / ".dagster").resolve()
    if not (home / "dagster.yaml").exists():
        write_atomically(home / "dagster.yaml", _SETTINGS.encode())
    return home


def materialise(folder: Path, days: list[date], only: str | None = None) -> None:
    """One recorded run over consecutive days, of every asset or `only` one."""
    location = importlib.import_module("assets.location")
    job = location.project_definitions(folder, days[-1]).resolve_job_def("plan_days")
    tags = {
        "dagster/asset_partition_range_start": str(days[0]),
        "dagster/asset_partition_range_end": str(days[-1]),
    }
    with dg.DagsterInstance.from_config(str(instance_folder(folder))) as instance:
        try:
            job.execute_in_process(
                run_config=_QUIET,
                instance=instance,
                partition_key=str(days[0]) if len(days) == 1 else None,
                tags=tags if len(days) > 1 else None,
                asset_selection=[dg.AssetKey(only)] if only else None,
            )
        except dg.Failure as failure:
            raise getattr(failure, "user_error", HeadraceError(failure.description)) from None
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
