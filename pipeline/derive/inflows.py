"""Inflows by market interval, in m3/s and in hourly equivalents."""

import numpy as np

from pipeline.basics.columns import Columns, renamed, texts
from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.derive.averages import mean_columns
from pipeline.portfolio.portfolio import Portfolio


def hourly_equivalents(portfolio: Portfolio, pieces: Columns, known: DayInputs) -> Columns:
    """`known` supplies the series that a reservoir's own inflow_m3s may name."""
    timeline = known.timeline
    parts = [mean_columns(pieces, timeline)]
    for name, reservoir in portfolio.reservoirs.items():
        if reservoir.inflow_m3s is not None:
            parts.append(_stated(name, known.profile(reservoir.inflow_m3s), timeline))
    inflows = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    inflows = renamed(inflows, name="reservoir", value="flow_m3s")
    return inflows | {"volume_he": inflows["flow_m3s"] * timeline.hours}


def _stated(name: str, flow_m3s: list[float], timeline: Timeline) -> Columns:
    count = len(flow_m3s)
    return timeline.time_arrays(np.arange(count)) | {
        "name": texts([name] * count),
        "value": np.array(flow_m3s, float),
        "source": texts(["portfolio.yaml"] * count),
        "issued_utc": np.full(count, "NaT", "datetime64[s]"),
        "filled": np.full(count, False),
    }
