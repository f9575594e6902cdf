"""headrace audit"""

from datetime import date
from pathlib import Path

from pipeline.basics.timeline import consecutive_runs, describe_days
from pipeline.cli.day_range import stored_days
from pipeline.project.project import Project
from pipeline.steps.publishing import audited, require_sound


def main(folder: Path, first: date | None, last: date | None) -> None:
    project = Project(folder)
    days = stored_days(project, first, last)
    faults = [
        fault
        for run in consecutive_runs(days)
        for _, found, _ in audited(project, run, published=True)
        for fault in found
    ]
    require_sound(faults)
    print(f"The audit passed: {describe_days(days)}.")
