"""Water on its way between reservoirs (Knežević et al., eq. 19 and 20)."""

import math
from collections.abc import Iterator

from pipeline.basics.timeline import Timeline
from pipeline.day.state import Parcel


def arrival_shares(
    from_minute: float, until_minute: float, timeline: Timeline
) -> Iterator[tuple[int, float]]:
    """The intervals that a flow arriving between two times reaches, and what share of each.

    Interval `timeline.count` stands for all time after the horizon; its share may exceed 1.
    """
    begin, end = from_minute / timeline.minutes, until_minute / timeline.minutes
    for t in range(math.floor(begin), min(math.ceil(end), timeline.count)):
        yield t, min(end, t + 1) - max(begin, t)
    if end > timeline.count:
        yield timeline.count, end - max(begin, timeline.count)


def still_travelling(parcels: list[Parcel], elapsed_minutes: float) -> list[Parcel]:
    """What has not arrived by then, timed from then."""
    return [
        Parcel(
            to=parcel.to,
            from_minute=max(parcel.from_minute - elapsed_minutes, 0),
            until_minute=parcel.until_minute - elapsed_minutes,
            flow_m3s=parcel.flow_m3s,
        )
        for parcel in parcels
        if parcel.until_minute > elapsed_minutes and parcel.flow_m3s > 1e-9
    ]
