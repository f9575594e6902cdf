"""headrace report"""

from datetime import date
from pathlib import Path

from pipeline.cli.day_range import stored_days
from pipeline.project.project import Project
from pipeline.report.writing import write_report


def main(folder: Path, first: date | None, last: date | None, out: Path | None) -> None:
    project, path = Project(folder), out or folder / "report.html"
    write_report(project, stored_days(project, first, last), path)
    print(path)
