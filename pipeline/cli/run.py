"""headrace run"""

from datetime import date
from pathlib import Path

from pipeline.cli.day_range import chosen_days
from pipeline.errors import HeadraceError
from pipeline.project import Project
from pipeline.steps.chain import state_before
from pipeline.steps.outstanding import outstanding_days
from pipeline.steps.planning import StoppedEarly
from pipeline.steps.readiness import InputCheck
from pipeline.steps.staleness import warn_of_stale_days
from pipeline.timeline import consecutive_runs, describe_days

# `headrace check` looks at all.
_DAYS_LOOKED_BACK = 14


def main(
    folder: Path, first: date | None = None, last: date | None = None, refetch: bool = False
) -> None:
    project = Project(folder)
    check = InputCheck(project)
    earlier = [day for day in project.store.days() if first is None or day < first]
    warn_of_stale_days(project, check.feeds, earlier[-_DAYS_LOOKED_BACK:])
    if first is not None:
        days = chosen_days(first, last)
        state_before(project, first)
        check.fetch(days, refetch)
        for day in days:
            if missing := check.lack(day):
                raise missing
        _run(folder, days)
        return
    outstanding = outstanding_days(project, check.feeds[0])
    for days in consecutive_runs(outstanding):
        from pipeline.cli.engine import materialise

        print(f"Clearing and settling {describe_days(days)}", flush=True)
        materialise(folder, days, job_name="clear_and_settle")
    ready = check.pending(last, refetch)
    for days in consecutive_runs(ready.days):
        _run(folder, days)
    ready.raise_if_stuck()
    if not ready.days and not outstanding:
        print("Nothing to run: every day that has inputs has a result.")
    if ready.stop:
        print(ready.next_step)


def _run(folder: Path, days: list[date]) -> None:
    print(f"Planning {describe_days(days)}", flush=True)
    from pipeline.cli.engine import materialise  # Bad input is refused before Dagster loads.

    try:
        materialise(folder, days)
    except StoppedEarly as stop:
        materialise(folder, stop.drafted, only="bids")
        print(f"Audited and published {describe_days(stop.drafted)}.")
        raise HeadraceError(str(stop.cause)) from None
    print(f"Audited and published {describe_days(days)}.")
