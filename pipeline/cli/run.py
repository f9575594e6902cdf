"""headrace run"""

from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY, consecutive_runs, describe_days
from pipeline.cli.day_range import chosen_days
from pipeline.project.layout import portfolio_file
from pipeline.project.opening_state import joins_up, state_before
from pipeline.project.project import Project
from pipeline.project.turns import turn
from pipeline.status.alerts import alert
from pipeline.status.clock_warnings import warn_of_clocks
from pipeline.status.outstanding import outstanding_days
from pipeline.status.readiness import InputCheck
from pipeline.status.staleness import stale_reasons, warn_of_stale_days

# `headrace check` looks at all.
_DAYS_LOOKED_BACK = 14


def main(
    folder: Path,
    first: date | None = None,
    last: date | None = None,
    refetch: bool = False,
    stale: bool = False,
) -> None:
    if stale and (first or last):
        raise HeadraceError("--stale finds its days by itself. Leave out --from and --to.")
    portfolio_file(folder)
    try:
        with turn(folder, "run"):
            project = Project(folder)
            warn_of_clocks(project)
            if stale:
                _run_stale(project)
            else:
                _run_new(project, first, last, refetch)
    except HeadraceError as error:
        alert(folder, "failure", str(error))
        raise


def _run_stale(project: Project) -> None:
    """In order, because a day's new state may make the next one stale."""
    check, stored, done = InputCheck(project), project.store.days(), set[date]()
    due = set(stale_reasons(project, check.feeds, stored))
    while due:
        days = consecutive_runs(list(due))[0]
        check.require(days)
        _run(project.folder, days)
        done |= set(days)
        due = (due | set([] if joins_up(project, days[-1]) else [days[-1] + ONE_DAY])) - done
    warn_of_stale_days(project, check.feeds, stored)
    print(f"Planned again: {describe_days(list(done))}.")


def _run_new(project: Project, first: date | None, last: date | None, refetch: bool) -> None:
    folder = project.folder
    check = InputCheck(project)
    earlier = [day for day in project.store.days() if first is None or day < first]
    warn_of_stale_days(project, check.feeds, earlier[-_DAYS_LOOKED_BACK:])
    if first is not None:
        days = chosen_days(first, last)
        state_before(project, first)
        check.require(days, refetch)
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
    # Bad input is refused before Dagster loads.
    from pipeline.cli.engine import RunFailed, materialise

    try:
        materialise(folder, days)
    except RunFailed as failure:
        if failure.published:
            print(f"Audited and published {describe_days(failure.published)}.")
        raise
    print(f"Audited and published {describe_days(days)}.")
