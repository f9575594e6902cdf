"""Runs that are under way, and those that only seem so because their process was killed."""

from pathlib import Path

import dagster as dg
from filelock import Timeout

from assets.cut_short import show_published_days
from pipeline.project.turns import lock

# Its value is the project's folder.
COMMAND_TAG = "headrace/command"
_GOING = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]


def is_busy(instance: dg.DagsterInstance, folder: Path, tags: dict[str, str]) -> bool:
    close_killed_commands(instance, folder)
    return bool(
        instance.get_runs_count(
            dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED, *_GOING], tags=tags)
        )
    )


def close_killed_commands(instance: dg.DagsterInstance, folder: Path) -> None:
    """A command holds the project's run lock for as long as it lives."""
    try:
        with lock(folder, "run").acquire(blocking=False):
            for run in instance.get_runs(
                dg.RunsFilter(statuses=_GOING, tags={COMMAND_TAG: str(folder)})
            ):
                instance.report_run_failed(run, "The command was killed. Run it again to go on.")
                show_published_days(instance, run.run_id, folder)
    except Timeout:
        return


def close_orphans(instance: dg.DagsterInstance) -> None:
    """Before the daemon starts: what an earlier one launched would hold up the queue for ever."""
    for run in instance.get_runs(dg.RunsFilter(statuses=_GOING)):
        if COMMAND_TAG not in run.tags:
            instance.report_run_failed(run, "The daemon stopped while this ran.")
