"""headrace audit"""

from datetime import date
from pathlib import Path

from pipeline.cli.day_range import chosen_days
from pipeline.errors import HeadraceError
from pipeline.project import Project
from pipeline.steps.publishing import audited, require_sound
from pipeline.timeline import consecutive_runs, describe_days


def main(folder: Path, first: date | None, last: date | None) -> None:
    project = Project(folder)
    stored = project.store.days()
    since = project.portfolio.market.first_day
    days = chosen_days(first, last) if first else [d for d in stored if since <= d <= (last or d)]
    if (missing := sorted(set(days) - set(stored))) or not days:
        which = describe_days(missing) if missing else "any day"
        raise HeadraceError(f"{folder}: no result for {which}. Use headrace run first.")
    faults = [
        fault
        for run in consecutive_runs(days)
        for _, found, _ in audited(project, run, published=True)
        for fault in found
    ]
    require_sound(faults)
    print(f"The audit passed: {describe_days(days)}.")
