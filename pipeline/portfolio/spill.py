"""A reservoir's spillway."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.portfolio.base import (
    Name,
    NonNegative,
    Number,
    Section,
    require,
    require_paired,
    require_rising,
)
from pipeline.portfolio.hydro import DelayMinutes
from pipeline.portfolio.levels import LevelCurve, Volumes
from pipeline.portfolio.profiles import Amount


class SpillCapacity(Section):
    """The most spill by level or by volume: linear between the points, and flat beyond them."""

    level_m: list[Number] | None = None
    volume_hm3: Volumes | None = None
    flow_m3s: Annotated[list[NonNegative], Field(min_length=2, max_length=100)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            (self.level_m is None) != (self.volume_hm3 is None),
            "flow_m3s",
            "needs either level_m or volume_hm3 beside it. Give one of them.",
        )
        key = "volume_hm3" if self.level_m is None else "level_m"
        require_paired(getattr(self, key), self.flow_m3s, key, "flow_m3s")
        require_rising(getattr(self, key), key)
        require(
            all(a <= b for a, b in pairwise(self.flow_m3s)),
            "flow_m3s",
            "impossible curve: a spillway passes no less at a higher level. Check the points.",
        )
        return self

    def by_volume(self, curve: LevelCurve | None) -> tuple[np.ndarray, np.ndarray]:
        """In hm3 and m3/s, with a point wherever either curve bends."""
        if self.level_m is None:
            return np.array(self.volume_hm3), np.array(self.flow_m3s)
        assert curve is not None
        bends_m = np.clip(curve.level_m, self.level_m[0], self.level_m[-1])
        levels_m = np.union1d(self.level_m, bends_m)
        return curve.volumes_hm3(levels_m), np.interp(levels_m, self.level_m, self.flow_m3s)


class Spill(Section):
    to: Name | None = None
    delay_minutes: DelayMinutes | None = None
    initial_flow_m3s: NonNegative = 0
    max_m3s: Amount | None = None
    cost_eur_he: NonNegative = 0
    capacity: SpillCapacity | None = None
    ramp_m3s_h: NonNegative | None = None
