"""The project's embedded Dagster instance, and the one place that names the code location."""

import importlib
from datetime import date
from pathlib import Path

import dagster as dg

from pipeline.errors import HeadraceError
from pipeline.steps.planning import StoppedEarly
from pipeline.store.files import write_atomically

DEFINITIONS_MODULE = "assets.definitions"

_SETTINGS = """\
# Settings of this project's Dagster instance. Headrace writes this file only if it is missing.
telemetry:
  enabled: false

# No sign-up form on the first visit.
nux:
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


def materialise(
    folder: Path, days: list[date], only: str | None = None, job_name: str = "plan_days"
) -> None:
    """One recorded run over consecutive days, of every asset or `only` one."""
    location = importlib.import_module("assets.location")
    job = location.project_definitions(folder, days[-1]).resolve_job_def(job_name)
    tags = location.range_tags(days)
    with dg.DagsterInstance.from_config(str(instance_folder(folder))) as instance:
        result = job.execute_in_process(
            run_config=_QUIET,
            instance=instance,
            raise_on_error=False,
            partition_key=str(days[0]) if len(days) == 1 else None,
            tags=tags if len(days) > 1 else None,
            asset_selection=[dg.AssetKey(only)] if only else None,
        )
    if not result.success:
        raise _cause(result, days)


def _cause(result: dg.ExecuteInProcessResult, days: list[date]) -> BaseException:
    for check in result.get_asset_check_evaluations():
        if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR:
            return HeadraceError(check.description)
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        if said := failure.user_failure_data:
            if drafted := said.metadata.get("drafted_days"):
                cause = HeadraceError(said.metadata["cause"].value)
                return StoppedEarly(cause, days[: int(str(drafted.value))])
            return HeadraceError(said.description)
        if failure.error and "Interrupt" not in str(failure.error.cls_name):
            return HeadraceError(
                f"{failure.error}\nThis is a fault in Headrace: please report it. "
                "Published days are whole."
            )
    return KeyboardInterrupt()
