"""Turns the stored solar forecasts into each farm's power."""

from datetime import date

from pipeline.basics.columns import Columns, columns_of
from pipeline.basics.timeline import Timeline
from pipeline.derive.solar_power import solar_power
from pipeline.project.input_tables import write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary


def derive_solar_power(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> Columns:
        pieces = project.store.inputs.read("solar_forecasts", timeline.day)
        return columns_of(solar_power(project.portfolio, pieces, timeline))

    return write_days(project, "solar_power", days, rows)
