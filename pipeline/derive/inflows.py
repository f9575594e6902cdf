"""Inflows by market interval, in m3/s and in hourly equivalents."""

import numpy as np
import pandas as pd

from pipeline.day.inputs import DayInputs
from pipeline.derive.averages import interval_means
from pipeline.portfolio.portfolio import Portfolio


def hourly_equivalents(
    portfolio: Portfolio, pieces: pd.DataFrame, known: DayInputs
) -> pd.DataFrame:
    """`known` supplies the series that a reservoir's own inflow_m3s may name."""
    timeline = known.timeline
    frames = [interval_means(pieces, timeline)]
    for name, reservoir in portfolio.reservoirs.items():
        if reservoir.inflow_m3s is not None:
            flow_m3s = known.profile(reservoir.inflow_m3s)
            stated = {"name": name, "value": flow_m3s, "source": "portfolio.yaml", "filled": False}
            frames.append(pd.DataFrame(timeline.time_columns(np.arange(len(flow_m3s))) | stated))
    inflows = pd.concat(frames, ignore_index=True)
    inflows = inflows.rename(columns={"name": "reservoir", "value": "flow_m3s"})
    return inflows.assign(volume_he=inflows["flow_m3s"] * timeline.hours)
