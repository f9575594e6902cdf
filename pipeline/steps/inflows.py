"""Turns the stored river flows into each reservoir's inflow."""

from datetime import date

import pandas as pd

from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.derive.inflows import hourly_equivalents
from pipeline.project.input_tables import write_days
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_series
from pipeline.project.summary import Summary


def derive_inflows(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.inputs.read("river_flows", timeline.day)
        pieces = pieces[pieces["name"].isin(project.portfolio.input_names["inflows"])]
        known = DayInputs(timeline, [], series=stored_series(project, timeline))
        return hourly_equivalents(project.portfolio, pieces, known)

    return write_days(project, "inflows", days, rows)
