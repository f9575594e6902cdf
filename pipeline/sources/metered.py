"""What the plants' meters have counted, from inputs/measured_output/."""

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import Timeline
from pipeline.sources.feed import Feed
from pipeline.sources.window import Window, resolved

# Of installed power: what a high head or an overload may give, and a plant's own needs take.
_OVERLOAD = 1.3
_OWN_USE = 0.1


def metered_mw(
    feed: Feed, timeline: Timeline, known_s: float | None = None
) -> dict[str, list[float | None]]:
    """Each plant's mean net power in each interval of the day, or None unless all of it is metered.

    With `known_s`, only periods that are over by then count. A plant without a value has no key.
    """
    edges_s = timeline.edges_s[: timeline.kept + 1]
    until_s = np.inf if known_s is None else known_s
    from_s, to_s = int(edges_s[0]), int(edges_s[-1])
    by_plant = {}
    for plant in feed.given_names:
        layers = []
        for layer in feed.origins.files[plant]:
            if layer.end_s > from_s and layer.start_s < to_s:
                rows = layer.between(from_s, to_s)
                layers.append(layer.with_rows(rows[rows["end_s"] <= until_s]))
        window = resolved(layers, edges_s, known_s=until_s)
        starts_s = window.rows["start_s"]
        window.rows = rows = window.rows[(starts_s >= edges_s[0]) & (starts_s < edges_s[-1])]
        _check(feed, plant, window, timeline)
        feed.warn_of_overruled(window, timeline.day)
        intervals = edges_s.searchsorted(rows["start_s"], "right") - 1
        shares = (rows["end_s"] - rows["start_s"]) / (60 * timeline.minutes)
        is_whole = np.bincount(intervals, shares, timeline.kept) > 1 - 1e-9
        means_mw = np.bincount(intervals, shares * rows["value"], timeline.kept).round(10) + 0.0
        if is_whole.any():
            by_plant[plant] = [
                float(mw) if whole else None for mw, whole in zip(means_mw, is_whole, strict=True)
            ]
    return by_plant


def _check(feed: Feed, plant: str, window: Window, timeline: Timeline) -> None:
    rows = window.rows
    output_mw, intake_mw = feed.portfolio.installed_power(plant)
    own_use_mw = _OWN_USE * max(output_mw, intake_mw)
    for wrong, fault in (
        (
            rows["value"] > _OVERLOAD * output_mw,
            f"is far more than the {output_mw:g} MW that {plant} can make. Check the file's unit, "
            "and that pumping and charging are negative",
        ),
        (
            rows["value"] < -_OVERLOAD * intake_mw - own_use_mw,
            f"is far more than the {intake_mw:g} MW that {plant} can take. Check the file's unit, "
            "and that output is positive",
        ),
        (
            np.diff(rows["start_s"], prepend=-1) == 0,
            f"overlaps another value of {plant}. Keep one, or check the intervals' lengths",
        ),
    ):
        if wrong.any():
            row = rows[wrong][0]
            raise HeadraceError(
                f"{window.layers[row['layer']].source}, line {row['line']}: {row['value']:g} MW at "
                f"{timeline.shown(row['start_s'])} {fault}."
            )
