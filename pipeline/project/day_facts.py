"""What inputs/ says has happened to a published day."""

from dataclasses import replace
from datetime import date
from functools import lru_cache

from pipeline.day.facts import Trades
from pipeline.day.inputs import DayInputs
from pipeline.project.kept_portfolio import KeptProject
from pipeline.sources.feed import Feed
from pipeline.sources.metered import metered_mw


@lru_cache(maxsize=16)
def price_feed(kept: KeptProject) -> Feed:
    return kept.feed("prices")


@lru_cache(maxsize=16)
def measured_feed(kept: KeptProject, kind: str) -> Feed:
    """Its series have today's names."""
    return kept.reader.feed(kind)


def accepted_mw(kept: KeptProject, day: date) -> list[float]:
    return kept.trades.of_day(kept.portfolio.timeline(day)).accepted_mw


def with_facts(kept: KeptProject, inputs: DayInputs, known_s: int | None) -> DayInputs:
    """Trades, meter values and readings, as far as known by then.

    What `inputs` has already stays if its files have been cleared away.
    """
    timeline, before = inputs.timeline, inputs.trades
    trades = kept.trades.of_day(timeline, known_s)
    intraday = trades if trades.intraday_mw else before
    metered = metered_mw(measured_feed(kept, "measured_output"), timeline, known_s)
    metered = {kept.name_then(name): values_mw for name, values_mw in metered.items()}
    readings = [
        reading
        for reading in kept.readings.get(timeline.day, [])
        if known_s is None or reading.at_s <= known_s
    ]
    return replace(
        inputs,
        trades=Trades(
            trades.accepted_mw or before.accepted_mw,
            intraday.intraday_mw,
            intraday.intraday_revenue_eur,
        ),
        metered_mw=inputs.metered_mw
        | {name: mws for name, mws in metered.items() if name in kept.portfolio.plant_names},
        readings=readings or inputs.readings,
        as_of_s=known_s,
    )
