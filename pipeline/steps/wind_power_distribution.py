"""Turns the stored wind forecasts into each farm's distribution of power."""

from datetime import date

from pipeline.basics.columns import Columns
from pipeline.basics.timeline import Timeline
from pipeline.derive.wind_power import distribution_columns
from pipeline.project.input_tables import write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary


def derive_wind_power(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> Columns:
        pieces = project.store.inputs.columns("wind_forecasts", timeline.day)
        return distribution_columns(project.portfolio, pieces, timeline)

    return write_days(project, "wind_power_distribution", days, rows)
