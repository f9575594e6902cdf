"""What inputs/ says has happened to a published day."""

from dataclasses import replace
from functools import lru_cache

from pipeline.day.inputs import DayInputs
from pipeline.project.kept_portfolio import KeptProject
from pipeline.project.traded import cleared_away, current_trades
from pipeline.sources.feed import Feed
from pipeline.sources.metered import metered_mw


@lru_cache(maxsize=16)
def price_feed(kept: KeptProject) -> Feed:
    return kept.feed("prices")


@lru_cache(maxsize=16)
def measured_feed(kept: KeptProject, kind: str) -> Feed:
    """Its series have today's names."""
    return kept.reader.feed(kind)


def with_facts(kept: KeptProject, inputs: DayInputs, known_s: int | None) -> DayInputs:
    """Trades, meter values and readings, as far as known by then.

    What `inputs` has already stays if its files have been cleared away.
    """
    timeline, metered = inputs.timeline, dict(inputs.metered_mw)
    for name, new_mw in metered_mw(
        measured_feed(kept, "measured_output"), timeline, known_s
    ).items():
        if (own := kept.name_then(name)) in kept.portfolio.plant_names:
            pairs = zip(new_mw, metered.get(own, new_mw), strict=True)
            metered[own] = [old if new is None else new for new, old in pairs]
    readings = {
        (r.at_s, r.measurement.name, r.measurement.unit, r.measurement.quantity): r
        for r in (
            *(r for r in inputs.readings if cleared_away(kept, timeline, [r.measurement.source])),
            *kept.readings.get(timeline.day, []),
        )
        if known_s is None or r.at_s <= known_s
    }
    return replace(
        inputs,
        trades=current_trades(kept, timeline, inputs.trades, known_s),
        metered_mw=metered,
        readings=sorted(readings.values(), key=lambda reading: reading.at_s),
        as_of_s=known_s,
    )
