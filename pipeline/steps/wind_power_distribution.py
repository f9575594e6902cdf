"""Turns the stored wind forecasts into each farm's distribution of power."""

from datetime import date

import pandas as pd

from pipeline.basics.timeline import Timeline
from pipeline.derive.wind_power import power_distribution
from pipeline.project.input_tables import write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary


def derive_wind_power(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.inputs.read("wind_forecasts", timeline.day)
        return power_distribution(project.portfolio, pieces, timeline)

    return write_days(project, "wind_power_distribution", days, rows)
