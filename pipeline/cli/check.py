"""headrace check"""

from pathlib import Path

from pipeline.basics.log import log
from pipeline.basics.timeline import describe_days
from pipeline.portfolio.sections import PLANT_SECTIONS
from pipeline.project.project import Project
from pipeline.status.advice import replan_advice
from pipeline.status.clock_warnings import warn_of_clocks
from pipeline.status.readiness import InputCheck
from pipeline.status.staleness import warn_of_stale_days
from pipeline.status.water_files import describe_water_files
from pipeline.status.water_inputs import require_water_inputs
from pipeline.store.warehouse import refresh_warehouse

_SECTIONS = ("reservoirs", *PLANT_SECTIONS, "contracts", "reserves")


def main(folder: Path) -> None:
    project = Project(folder)
    portfolio, market = project.portfolio, project.portfolio.market
    counts = [
        f"{key} {len(getattr(portfolio, key))}" for key in _SECTIONS if getattr(portfolio, key)
    ]
    print(f"Portfolio: {market.zone}, {market.interval_minutes} minutes; {', '.join(counts)}")
    warn_of_clocks(project)
    check = InputCheck(project)
    for line in describe_water_files(project):
        print(line)
    ready = check.expected()
    require_water_inputs(project, ready.days)
    stored = project.store.days()
    print(f"Stored:    {describe_days(stored)}")
    print(f"Can run:   {describe_days(ready.days)}")
    if check.has_services:
        print("           if the services have the data; they are asked by a run, not here")
    if stored:
        refresh_warehouse(folder)
    warn_of_stale_days(project, check.feeds, stored)
    if advice := replan_advice(project):
        log.warning(advice)
    for path in project.store.damaged_versions():
        log.warning(f"{path} is damaged, and cannot be made again. Restore it, or delete it.")
    ready.raise_if_stuck()
    if ready.stop:
        print(ready.next_step)
