"""Turns the stored river flows into each reservoir's inflow."""

from datetime import date

import numpy as np

from pipeline.basics.columns import Columns, chosen_rows, texts
from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.derive.inflows import hourly_equivalents
from pipeline.project.input_tables import write_days
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_series
from pipeline.project.summary import Summary


def derive_inflows(project: Project, days: list[date]) -> Summary:
    names = list(project.portfolio.input_names["inflows"])

    def rows(timeline: Timeline) -> Columns:
        pieces = project.store.inputs.columns("river_flows", timeline.day)
        pieces = chosen_rows(pieces, np.isin(pieces["name"], texts(names)))
        known = DayInputs(timeline, [], series=stored_series(project, timeline))
        return hourly_equivalents(project.portfolio, pieces, known)

    return write_days(project, "inflows", days, rows)
