"""A throw-away project, to plan under another portfolio without touching the results."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project


@contextmanager
def trial_project(
    project: Project, portfolio: Portfolio, as_of_s: int | None = None
) -> Iterator[Project]:
    """It reads the project's inputs, and stores into a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="headrace-") as folder:
        yield Project(project.folder, portfolio, Path(folder), as_of_s)
