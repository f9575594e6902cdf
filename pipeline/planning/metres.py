"""Breaches of limits that were given as levels, told in metres."""

from dataclasses import replace

from pipeline.day.inputs import DayInputs
from pipeline.model.outcome import Breach
from pipeline.portfolio.levels import LEVEL_KEYS
from pipeline.portfolio.portfolio import Portfolio


def as_given(portfolio: Portfolio, inputs: DayInputs | None, breach: Breach) -> Breach:
    """Any other breach stays as it is."""
    reservoir, level_key = portfolio.reservoirs.get(breach.owner), LEVEL_KEYS.get(breach.limit)
    if not (inputs and reservoir and level_key and getattr(reservoir, level_key) is not None):
        return breach
    assert reservoir.level_curve is not None
    limit_hm3 = inputs.profile(getattr(reservoir, breach.limit))[breach.interval]
    reached_hm3 = limit_hm3 + (breach.amount if "max" in level_key else -breach.amount)
    limit_m, reached_m = reservoir.level_curve.levels_m([limit_hm3, reached_hm3]).tolist()
    return replace(breach, limit=level_key, amount=abs(reached_m - limit_m))
