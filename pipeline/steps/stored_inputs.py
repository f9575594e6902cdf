"""A day's inputs, read back from the store."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from pipeline.day_inputs import DayInputs
from pipeline.errors import HeadraceError
from pipeline.project import Project
from pipeline.timeline import Timeline


def stored_inputs(project: Project, day: date) -> DayInputs:
    """The look-ahead ends where the shortest series does."""
    portfolio = project.portfolio
    timeline, zone = portfolio.timeline(day), portfolio.market.zone
    groups = [
        _by_name(project, timeline, "prices", "zone", "price_eur_mwh", [zone]),
        _by_name(project, timeline, "inflows", "reservoir", "flow_m3s", portfolio.reservoirs),
        _by_name(
            project, timeline, "wind_power_distribution", "farm", "power_mw", portfolio.wind_farms
        ),
        stored_series(project, timeline),
    ]
    count = min(timeline.count, *(len(values) for group in groups for values in group.values()))
    prices, inflows, available, series = (
        {name: values[:count] for name, values in group.items()} for group in groups
    )
    return DayInputs(replace(timeline, count=count), prices[zone], inflows, available, series)


def stored_series(project: Project, timeline: Timeline) -> dict[str, list[float]]:
    names = project.portfolio.input_names["series"]
    return _by_name(project, timeline, "series", "name", "value", names)


def _by_name(
    project: Project, timeline: Timeline, table: str, key: str, column: str, names: Iterable[str]
) -> dict[str, list[float]]:
    """The expected value in each interval."""
    if not names:
        return {}
    frame = project.store.read_input(table, timeline.day)
    intervals, owners = timeline.interval_of(frame["start_utc"]), frame[key].to_numpy()
    weights = frame["probability"].to_numpy() if "probability" in frame else np.ones(len(frame))
    fitting = (intervals >= 0) & (frame["minutes"].to_numpy() == timeline.minutes)
    values = weights * frame[column].to_numpy()
    found = {}
    for name in names:
        own = fitting & (owners == name)
        coverage = np.bincount(intervals[own], weights[own], timeline.kept)
        if not np.allclose(coverage, 1) or not np.isfinite(values[own]).all():
            raise HeadraceError(
                f"{project.store.path(table, timeline.day)}: it lacks {name}, or was stored for "
                "another portfolio. Materialise the assets upstream again, or use headrace run."
            )
        found[name] = np.bincount(intervals[own], values[own]).tolist()
    return found
