"""headrace audit"""

from datetime import date
from pathlib import Path

from pipeline.basics.timeline import describe_days
from pipeline.cli.day_range import stored_days
from pipeline.project.auditing import audit_published, require_sound
from pipeline.project.project import Project


def main(folder: Path, first: date | None, last: date | None) -> None:
    project = Project(folder)
    days = stored_days(project, first, last)
    require_sound([fault for day in days for fault in audit_published(project, day).faults])
    print(f"The audit passed: {describe_days(days)}.")
