"""Days with an outlook, whose plans can be worked out by hand."""

from dataclasses import replace

import numpy as np

from pipeline.day.outlook import Outlook
from tests.support.plans import DAY, inputs_for, lake, plant, portfolio


def week_inputs(fleet, prices, inflows=None, day=DAY, detail_hours=0, **outlook):
    """`prices` are by the hour, from the day's start. Inflows are constant."""
    timeline = fleet.timeline(day)
    steps, inflows = 60 // timeline.minutes, dict.fromkeys(fleet.reservoirs, 0) | (inflows or {})
    hours = timeline.kept // steps
    detail = np.repeat(prices[: hours + detail_hours], steps)
    ahead = [float(price) for price in prices[hours:]]
    flows = {name: [float(m3s)] * len(ahead) for name, m3s in inflows.items()}
    inputs = inputs_for(fleet, detail, inflows, day=day, kept=timeline.kept)
    return replace(inputs, outlook=Outlook(ahead, flows, **{"has_end_targets": True} | outlook))


def pond(planning=None, market=None, reservoir=None, dam=None, **sections):
    """Ten hours of full flow, at 1 MWh per HE."""
    return portfolio(
        market,
        planning,
        reservoirs={"pond": lake(100, 100) | (reservoir or {})},
        hydro_plants={"Dam": plant("pond") | (dam or {})},
        **sections,
    )


# Today pays 30, and tomorrow 90 from 08:00 to 12:00.
PEAK_TOMORROW = [30] * 24 + [10] * 8 + [90] * 4 + [10] * 12
