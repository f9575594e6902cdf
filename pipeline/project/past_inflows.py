"""The inflow of the intervals that are over, as a re-plan books it."""

from dataclasses import replace

import numpy as np

from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.project.day_facts import measured_feed
from pipeline.project.kept_portfolio import KeptProject
from pipeline.project.scenario_sources import expected_values

# Less is shown as nothing.
_LEAST_HE = 0.05


def without_measured_inflows(inputs: DayInputs) -> DayInputs:
    """With the forecast in their place again."""
    inflow_m3s = {name: list(m3s) for name, m3s in inputs.inflow_m3s.items()}
    for name, replaced_m3s in inputs.replaced_inflow_m3s.items():
        for t, m3s in replaced_m3s.items():
            inflow_m3s[name][t] = m3s
    return replace(inputs, inflow_m3s=inflow_m3s, replaced_inflow_m3s={})


def with_measured_inflows(kept: KeptProject, inputs: DayInputs, known_s: int) -> DayInputs:
    """In each interval that is over by then, and wholly measured. `inputs` has none yet."""
    over = int(inputs.timeline.edges_s.searchsorted(known_s, "right")) - 1
    feed, names = measured_feed(kept, "measured_inflows"), kept.portfolio.input_names["inflows"]
    given = [name for name in feed.given_names if kept.name_then(name) in names]
    past = replace(inputs.timeline, count=over, kept=over)
    if not (over and given and len(pieces := feed.known_pieces(past, given))):
        return inputs
    pieces = pieces.assign(name=pieces["name"].map(kept.name_then))
    inflow_m3s, replaced_m3s = {name: list(m3s) for name, m3s in inputs.inflow_m3s.items()}, {}
    for name, measured_m3s in expected_values(kept.portfolio, "inflows", pieces, past).items():
        if intervals := np.flatnonzero(np.isfinite(measured_m3s)).tolist():
            replaced_m3s[name] = {t: inflow_m3s[name][t] for t in intervals}
            for t in intervals:
                inflow_m3s[name][t] = float(measured_m3s[t])
    return replace(inputs, inflow_m3s=inflow_m3s, replaced_inflow_m3s=replaced_m3s)


def warn_of_unbooked_inflows(
    inputs: DayInputs, newest_m3s: dict[str, list[float]], interval: int
) -> None:
    """A forecast that changes before `interval` is no fact, but the level may be off by as much."""
    timeline = inputs.timeline
    for name in sorted(inputs.inflow_m3s.keys() & newest_m3s.keys()):
        read_s = [
            reading.at_s
            for reading in inputs.readings
            if (reading.measurement.name, reading.measurement.quantity) == (name, "volume_hm3")
        ]
        more_he = timeline.hours * sum(
            newest_m3s[name][t] - inputs.inflow_m3s[name][t]
            for t in range(interval)
            if t not in inputs.replaced_inflow_m3s.get(name, {})
            and timeline.edges_s[t] >= max(read_s, default=0)
            and timeline.edges_s[t + 1] <= (inputs.as_of_s or np.inf)
        )
        if abs(more_he) >= _LEAST_HE:
            log.warning(
                f"{timeline.day}: the newest inflow gives {name} {abs(more_he):,.1f} HE "
                f"{'more' if more_he > 0 else 'less'} in the hours that are over. That is not "
                "booked. If it came, put it in inputs/measured_inflows/, or give a measured level "
                "in inputs/state/, and re-plan again."
            )
