"""Everything Dagster knows about one project."""

from datetime import date
from pathlib import Path

import dagster as dg

from assets.backtest import BacktestRange, backtest_job
from assets.cut_short import show_published_days
from assets.graph import project_assets
from assets.partitions import delivery_days, range_tags
from assets.resources import ProjectFolder, service_resources
from assets.runs import COMMAND_TAG, close_killed_commands, close_orphans
from assets.schedules import REBID_TAG, daily_jobs, morning_schedule
from assets.sensors import arrival_sensors
from assets.site import LOCATION_TAG, Site
from assets.watch import watch_checks, watch_sensors
from pipeline.project.project import Project
from pipeline.project.workspace import workspace_of

# What the command line uses.
__all__ = [
    "COMMAND_TAG",
    "LOCATION_TAG",
    "REBID_TAG",
    "close_killed_commands",
    "close_orphans",
    "project_definitions",
    "project_job",
    "range_tags",
    "show_published_days",
]


def project_definitions(folder: Path, through: date | None = None) -> dg.Definitions:
    """Partitions reach to tomorrow, the last stored day or `through`, whichever is latest."""
    project = Project(folder)
    site = Site(folder.resolve(), project.portfolio, workspace_of(folder))
    last = max(filter(None, [through, *project.store.days()[-1:]]), default=None)
    return dg.Definitions(
        assets=project_assets(site, delivery_days(site.portfolio.clocks, last)),
        asset_checks=watch_checks(site),
        jobs=[*daily_jobs(site), backtest_job(site)],
        schedules=[morning_schedule(site)],
        sensors=[*arrival_sensors(site), *watch_sensors(site)],
        resources={
            "project": ProjectFolder(path=str(site.folder)),
            "span": BacktestRange(),
            **service_resources(site.portfolio),
        },
        executor=site.executor,
    )


def project_job(folder: str, through: str, name: str) -> dg.JobDefinition:
    """From plain text, so that a worker can make it again."""
    return project_definitions(Path(folder), date.fromisoformat(through)).resolve_job_def(name)
