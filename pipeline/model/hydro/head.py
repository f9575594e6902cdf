"""A plant's net head, from the levels above and below it and the loss in its waterway."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.reservoir import LevelCurve

# In HE or m3/s: half the span over which a slope is taken.
_NUDGE = 1e-3


class Cause(IntEnum):
    """What a head depends on. An array of causes has a row for each, and a column per interval."""

    # Mean volumes, in HE.
    ABOVE = 0
    BELOW = 1
    # Flows, in m3/s. The bypass is what else the reservoir releases along the plant's route.
    BYPASS = 2
    TURBINED = 3
    PUMPED = 4


class Levels(NamedTuple):
    """By volume in HE, or by release in m3/s."""

    amounts: np.ndarray
    levels_m: np.ndarray

    @classmethod
    def of_reservoir(cls, curve: LevelCurve) -> "Levels":
        return cls(HE_PER_HM3 * np.array(curve.volume_hm3), np.array(curve.level_m))

    def at(self, amounts: np.ndarray | float) -> np.ndarray:
        return np.interp(amounts, self.amounts, self.levels_m)

    def no_lower_than(self, floor_m: float) -> "Levels":
        amounts = np.union1d(self.amounts, np.interp([floor_m], self.levels_m, self.amounts))
        return Levels(amounts, self.at(amounts).clip(min=floor_m))


class HeadLaw:
    def __init__(self, portfolio: Portfolio, name: str) -> None:
        plant, reservoirs = portfolio.hydro_plants[name], portfolio.reservoirs
        head, above = plant.head, reservoirs[plant.source].level_curve
        assert head is not None and above is not None
        self.reference_m, self.loss_s2_m5 = head.reference_m, head.loss_s2_m5
        self.follows_flow = head.follows_flow
        self.above, self.river = Levels.of_reservoir(above), None
        floor_m = head.tailwater_m
        if curve := head.tailwater_curve:
            self.river = Levels(np.array(curve.release_m3s), np.array(curve.level_m))
            floor_m = curve.level_m[0]
        below = reservoirs[plant.to].level_curve if plant.to and head.tailwater_m is None else None
        # The tailwater while nothing is released.
        self.below = (
            Levels.of_reservoir(below) if below else Levels(np.zeros(1), np.array([floor_m]))
        )
        if below and floor_m is not None:
            self.below = self.below.no_lower_than(floor_m)
        counts = {
            Cause.ABOVE: True,
            Cause.BELOW: below,
            Cause.BYPASS: self.river,
            Cause.TURBINED: plant.turbines and self.follows_flow,
            Cause.PUMPED: plant.pumps and self.loss_s2_m5,
        }
        self.causes = [cause for cause in Cause if counts[cause]]
        self.full_m3s = {Cause.TURBINED: plant.full_flow_m3s, Cause.PUMPED: plant.full_pumping_m3s}

    def rise_m(self, below_he: np.ndarray | float, release_m3s: np.ndarray) -> np.ndarray:
        """Of the tailwater, above its level while nothing is released."""
        if self.river is None:
            return np.zeros(np.shape(release_m3s))
        return (self.river.at(release_m3s) - self.below.at(below_he)).clip(min=0)

    def net_m(self, causes: np.ndarray) -> np.ndarray:
        above_he, below_he, bypass_m3s, turbined_m3s, pumped_m3s = causes
        tail_m = self.below.at(below_he) + self.rise_m(below_he, bypass_m3s + turbined_m3s)
        loss_m = self.loss_s2_m5 * (turbined_m3s**2 - pumped_m3s**2)
        return self.above.at(above_he) - tail_m - loss_m

    def at_full_flow_m(self, causes: np.ndarray) -> np.ndarray:
        """Were the turbines to run at full flow between these levels."""
        causes = causes.copy()
        causes[Cause.TURBINED], causes[Cause.PUMPED] = self.full_m3s[Cause.TURBINED], 0
        return self.net_m(causes)

    def slopes(self, causes: np.ndarray) -> np.ndarray:
        """Of the net head by each cause. At a level curve's end, that of its last stretch."""
        slopes = np.zeros(causes.shape)
        for cause in self.causes:
            less, more = causes.copy(), causes.copy()
            less[cause], more[cause] = (causes[cause] - _NUDGE).clip(min=0), causes[cause] + _NUDGE
            if curve := {Cause.ABOVE: self.above, Cause.BELOW: self.below}.get(cause):
                for moved in (less, more):
                    moved[cause] = moved[cause].clip(curve.amounts[0], curve.amounts[-1])
            span = (more[cause] - less[cause]).clip(min=_NUDGE / 10)
            slopes[cause] = (self.net_m(more) - self.net_m(less)) / span
        return slopes

    @property
    def steepest_m_per_m3s(self) -> float:
        """The most head that one more m3/s through the turbines can cost."""
        steepest = 2 * self.loss_s2_m5 * self.full_m3s[Cause.TURBINED]
        if self.river is None:
            return steepest
        return steepest + float((np.diff(self.river.levels_m) / np.diff(self.river.amounts)).max())
