"""Plans days under another portfolio, without touching the project's results."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.project.stored_inputs import TABLE_OF_KIND
from pipeline.steps.ingest import (
    derive_inflows,
    derive_solar_power,
    derive_wind_power,
    ingest,
)
from pipeline.steps.price_forecasts import forecast_prices
from pipeline.steps.scenarios import make_scenarios


@contextmanager
def scratch_project(
    project: Project, portfolio: Portfolio, as_of_s: int | None = None
) -> Iterator[Project]:
    """It reads the project's inputs, and stores into a folder that is thrown away."""
    with tempfile.TemporaryDirectory(prefix="headrace-") as folder:
        yield Project(project.folder, portfolio, Path(folder), as_of_s)


def prepare_inputs(project: Project, days: list[date]) -> None:
    """What the assets upstream of plan do."""
    for kind in TABLE_OF_KIND:
        ingest(project, kind, days)
    for derive in (derive_wind_power, derive_solar_power, derive_inflows):
        derive(project, days)
    if project.portfolio.forecasts:
        forecast_prices(project, days)
    if project.portfolio.uncertainty.sources:
        make_scenarios(project, days)
