"""The price paths that curves are fitted on."""

from typing import NamedTuple

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio
from pipeline.trading.ticks import ticks_down

# Unlikely paths far outside the forecast's, which keep a whole day of spike or slump deliverable:
# the paths' own extremes, moved by a multiple of their usual range, and the probability of each.
_GUARDS = {-4: 0.002, -1: 0.002, 1: 0.002, 4: 0.002, 12: 0.0005}
# A small store runs alike at any level of prices, so far guards would only freeze its curve.
_NEAR_GUARDS = {-1: 0.002, 1: 0.002, 3: 0.001}
_LEAST_RANGE_EUR_MWH = 20
# The degrees of freedom of Student's t, for drawn paths.
_TAIL_FREEDOM = 4
_JUST_POSITIVE_EUR_MWH = 1.0


class PriceGrid(NamedTuple):
    floor_eur_mwh: float
    cap_eur_mwh: float
    tick_eur_mwh: float

    @classmethod
    def of(cls, portfolio: Portfolio, inputs: DayInputs) -> "PriceGrid":
        limits = price_limits_eur_mwh(portfolio.market, inputs.timeline.day)
        return cls(*limits, portfolio.bidding.price_tick_eur_mwh)

    def below(self, prices_eur_mwh: np.ndarray) -> np.ndarray:
        """The highest tick that is not above."""
        return ticks_down(prices_eur_mwh, self.tick_eur_mwh)

    def inside(self, prices_eur_mwh: np.ndarray) -> np.ndarray:
        """The nearest tick between the limits."""
        tick = self.tick_eur_mwh
        inner = prices_eur_mwh.clip(self.floor_eur_mwh + tick, self.cap_eur_mwh - tick)
        return self.below(inner + tick / 2)


class PricePaths(NamedTuple):
    """A row per path, the cheapest first."""

    prices_eur_mwh: np.ndarray
    probability: np.ndarray
    # The usual distance of a path from the forecast.
    spread_eur_mwh: float
    # By path: whether it is one of the forecast's, and no unlikely one that was added.
    is_forecast: np.ndarray


def price_paths(inputs: DayInputs, grid: PriceGrid, far: bool = True) -> PricePaths:
    chances, paths = (np.array(column) for column in zip(*inputs.price_paths, strict=True))
    reach = max(np.ptp(paths, axis=0).mean() / 2, _LEAST_RANGE_EUR_MWH)
    guards = _GUARDS if far else _NEAR_GUARDS
    moved = [(paths.min if by < 0 else paths.max)(axis=0) + by * reach for by in guards]
    chances = np.append(chances * (1 - sum(guards.values())), list(guards.values()))
    # Down, so that a path's own price lies above a step that leads up to its volume.
    prices = grid.inside(grid.below(np.vstack([paths, moved])))
    order = np.argsort(prices.mean(axis=1), kind="stable")
    return PricePaths(prices[order], chances[order], reach / 2, order < len(paths))


def drawn_paths(inputs: DayInputs, count: int) -> np.ndarray:
    """Seeded mixes of the forecast's paths: around their mean, alike in shape, with wider tails.

    Zero is a barrier to real prices, so they pass it only in intervals where a path does.
    """
    chances, paths = (np.array(column) for column in zip(*inputs.price_paths, strict=True))
    mean, rng = chances @ paths, np.random.default_rng(0)
    weights = rng.normal(size=(count // 2, len(paths))) * np.sqrt(chances)
    weights *= np.sqrt(_TAIL_FREEDOM / rng.chisquare(_TAIL_FREEDOM, (len(weights), 1)))
    drawn = mean + np.vstack([weights, -weights]) @ (paths - mean)
    return np.where(paths.min(axis=0) > 0, drawn.clip(min=_JUST_POSITIVE_EUR_MWH), drawn)
