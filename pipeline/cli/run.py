"""headrace run"""

import importlib
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from types import ModuleType

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, consecutive_runs, describe_days
from pipeline.cli.day_range import chosen_days
from pipeline.cli.loading import loading
from pipeline.project.layout import portfolio_file
from pipeline.project.opening_state import restarts, state_before
from pipeline.project.project import Project
from pipeline.project.sent_orders import is_final, note_written_files, open_days
from pipeline.project.turns import turn
from pipeline.sources.services.budget import time_budget
from pipeline.status.advice import replan_advice
from pipeline.status.alerts import alert
from pipeline.status.clock_warnings import warn_of_clocks
from pipeline.status.missing_bid import with_missing_bid
from pipeline.status.outstanding import outstanding
from pipeline.status.readiness import InputCheck
from pipeline.status.staleness import stale_reasons, warn_of_stale_days
from pipeline.store.folder import RESULTS
from pipeline.store.warehouse import refresh_warehouse

# `headrace check` looks at all.
_DAYS_LOOKED_BACK = 14


def main(
    folder: Path,
    first: date | None = None,
    last: date | None = None,
    refetch: bool = False,
    stale: bool = False,
    rebid: bool = False,
) -> None:
    if stale and (first or last):
        raise HeadraceError("--stale finds its days by itself. Leave out --from and --to.")
    if rebid and not (first or stale):
        raise HeadraceError("--rebid needs the days whose orders it replaces. Add --from DAY.")
    portfolio_file(folder)
    try:
        with turn(folder, "run"), time_budget():
            project = Project(folder)
            warn_of_clocks(project)
            note_written_files(project)
            if stale:
                _run_stale(project, rebid)
            elif first:
                _run_chosen(project, chosen_days(first, last), refetch, rebid)
            else:
                _run_new(project, last, refetch)
    except HeadraceError as error:
        alert(folder, "failure", with_missing_bid(folder, str(error)))
        raise


def _run_stale(project: Project, rebid: bool) -> None:
    """In order, because a day's new state may make the next one stale."""
    check, stored, done = InputCheck(project), project.store.days(), set[date]()
    due = set(stale_reasons(project, check.feeds, stored, rebid))
    while due:
        days = consecutive_runs(list(due))[0]
        check.require(days if rebid else open_days(project, days))
        _run(project.folder, days, rebid)
        done |= set(days)
        following = {days[-1] + ONE_DAY} & set(stored)
        due = (due | set(stale_reasons(project, check.feeds, list(following), rebid))) - done
    warn_of_stale_days(project, check.feeds, stored)
    print(f"Planned again: {describe_days(list(done))}.")


def _run_chosen(project: Project, days: list[date], refetch: bool, rebid: bool) -> None:
    check = InputCheck(project)
    to_bid = days if rebid else open_days(project, days)
    if days[0] in to_bid and (damaged := _damaged_before(project, days[0])):
        check.require(replanned := open_days(project, damaged))
        for day in replanned:
            log.warning(f"{project.store.path(RESULTS, day)} is damaged, so it is planned again.")
        _run(project.folder, damaged)
    _warn_of_the_past(project, check, [day for day in project.store.days() if day < days[0]])
    if days[0] in to_bid:
        state_before(project, days[0])
    check.require(to_bid, refetch)
    _run(project.folder, days, rebid)


def _damaged_before(project: Project, day: date) -> list[date]:
    """Those that `day` cannot start without. A final one is restored, and needs no other."""
    store, first_day, measured = (
        project.store,
        project.portfolio.market.first_day,
        restarts(project),
    )
    days: list[date] = []
    while day > first_day and day not in measured and not store.is_intact(day := day - ONE_DAY):
        if is_final(project, day):
            return [day, *days]
        if not store.has(RESULTS, day):
            break
        days.insert(0, day)
    return days


def _run_new(project: Project, last: date | None, refetch: bool) -> None:
    """A fault of the past is told at the end, when all that can be bid has been."""
    check, stored = InputCheck(project), project.store.days()
    due = outstanding(project, check.feeds[0])
    errors = due.errors + _clear_and_settle(project.folder, due.days)
    _warn_of_the_past(project, check, stored)
    try:
        ready = check.pending(last, refetch)
        errors += _bid(project, ready.days)
        ready.raise_if_stuck()
    except HeadraceError as error:
        raise HeadraceError("\n".join([*errors, str(error)])) from None
    if not (ready.days or due.days or errors):
        print("Nothing to run: every day that has inputs has a result.")
    if ready.stop:
        print(ready.next_step)
    if errors:
        raise HeadraceError("\n".join(dict.fromkeys(errors)))


def _warn_of_the_past(project: Project, check: InputCheck, days: list[date]) -> None:
    try:
        warn_of_stale_days(project, check.feeds, days[-_DAYS_LOOKED_BACK:])
        if advice := replan_advice(project):
            log.warning(advice)
    except HeadraceError as error:
        log.warning(f"Earlier days could not be checked. {error}")


def _clear_and_settle(folder: Path, days: list[date]) -> list[str]:
    """Returns the errors. The days after one that fails are still tried."""
    errors, runs = [], consecutive_runs(days)
    while runs:
        run = runs.pop(0)
        print(f"Clearing and settling {describe_days(run)}", flush=True)
        engine = _engine(folder)
        try:
            engine.materialise(folder, run, job_name="clear_and_settle")
        except engine.RunFailed as failure:
            if len(run) == 1:
                errors.append(str(failure))
            else:
                runs[:0] = [run[: len(run) // 2], run[len(run) // 2 :]]
    return errors


def _bid(project: Project, days: list[date]) -> list[str]:
    """After a day that fails, goes on from the next whose whole state is measured."""
    errors = []
    while days:
        run = consecutive_runs(days)[0]
        try:
            _run(project.folder, run)
            days = days[len(run) :]
        except HeadraceError as error:
            failed = next((day for day in run if not project.store.is_intact(day)), run[-1])
            resume = next((d for d in days if d > failed and d in restarts(project)), None)
            if resume is None:
                raise
            errors.append(str(error))
            days = days[days.index(resume) :]
    return errors


def _run(folder: Path, days: list[date], rebid: bool = False) -> None:
    print(f"Planning {describe_days(days)}", flush=True)
    engine = _engine(folder)
    try:
        engine.materialise(folder, days, rebid=rebid)
    except engine.RunFailed as failure:
        if failure.published:
            print(f"Audited and published {describe_days(failure.published)}.")
        raise
    print(f"Audited and published {describe_days(days)}.")


def _engine(folder: Path) -> ModuleType:
    """Loaded late, so that bad input is refused without waiting for Dagster."""
    with loading(), ThreadPoolExecutor(1) as other_core:
        # The first step does this too, and so reports any fault.
        other_core.submit(refresh_warehouse, folder)
        from pipeline.cli import engine

        importlib.import_module(engine.LOCATION_MODULE)
    return engine
