"""Everything Dagster knows about one project."""

from datetime import date
from pathlib import Path

import dagster as dg

from assets.checks import lines_clear, next_day_follows, plan_checks
from assets.partitions import delivery_days, range_tags
from assets.report import report_asset
from assets.resources import ProjectFolder, service_resources
from assets.schedules import daily_job, delivery_job, morning_schedule
from assets.sensors import auction_results, new_input_files
from assets.tables import daily_assets
from pipeline.project import Project

__all__ = ["project_definitions", "range_tags"]


def project_definitions(folder: Path, through: date | None = None) -> dg.Definitions:
    """Partitions reach to tomorrow, the last stored day or `through`, whichever is latest."""
    project = Project(folder)
    portfolio = project.portfolio
    last = max(filter(None, [through, *project.store.days()[-1:]]), default=None)
    return dg.Definitions(
        assets=[
            *daily_assets(portfolio, delivery_days(portfolio.market, last)),
            report_asset(portfolio),
        ],
        asset_checks=[plan_checks, next_day_follows, *([lines_clear] if portfolio.network else [])],
        jobs=[daily_job, *([delivery_job] if portfolio.forecasts else [])],
        schedules=[morning_schedule(portfolio)],
        sensors=[new_input_files, *([auction_results] if portfolio.forecasts else [])],
        resources={
            "project": ProjectFolder(path=str(folder.resolve())),
            **service_resources(portfolio),
        },
        executor=dg.in_process_executor,
    )
