"""Reservoirs."""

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
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.profiles import (
    Amount,
    FuturePrice,
    Profile,
    require_ordered,
    written_values,
)

Volumes = Annotated[list[NonNegative], Field(min_length=2, max_length=1000)]
_VALUE_KEYS = ("future_price_eur_mwh", "water_value_eur_he", "water_value_curve")


class Spill(Section):
    to: Name | None = None
    delay_minutes: DelayMinutes | None = None
    initial_flow_m3s: NonNegative = 0
    max_m3s: Amount | None = None
    cost_eur_he: NonNegative = 0


class LevelCurve(Section):
    volume_hm3: Volumes
    level_m: list[Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_paired(self.volume_hm3, self.level_m, "volume_hm3", "level_m")
        require_rising(self.volume_hm3, "volume_hm3")
        require_rising(self.level_m, "level_m")
        return self


class ValueCurve(Section):
    """What the whole content is worth."""

    volume_hm3: Volumes
    value_eur: list[Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_paired(self.volume_hm3, self.value_eur, "volume_hm3", "value_eur")
        require_rising(self.volume_hm3, "volume_hm3")
        slopes = np.diff(self.value_eur) / np.diff(self.volume_hm3)
        require(
            all(later <= earlier + 1e-9 * abs(earlier) for earlier, later in pairwise(slopes)),
            "value_eur",
            "impossible curve: it must be concave, each further hm3 worth no more than the last.",
        )
        return self


class Reservoir(Limited):
    nested_limits = ("spill.max_m3s",)

    min_hm3: Amount = 0.0
    max_hm3: Amount
    initial_hm3: NonNegative = 0
    end_min_hm3: Amount | None = None
    end_max_hm3: Amount | None = None
    inflow_m3s: Profile | None = None
    loss_m3s: Amount = 0.0
    loss_share_day: Annotated[float, Field(ge=0, le=1)] = 0
    min_release_m3s: Amount = 0.0
    max_release_m3s: Amount | None = None
    release_ramp_m3s_h: NonNegative | None = None
    spill: Spill = Field(default_factory=Spill)
    level_curve: LevelCurve | None = None
    future_price_eur_mwh: FuturePrice | None = None
    water_value_eur_he: Profile | None = None
    water_value_curve: ValueCurve | None = None

    @property
    def has_own_value(self) -> bool:
        return any(getattr(self, key) is not None for key in (*_VALUE_KEYS, "end_min_hm3"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for low, high in (
            ("min_hm3", "max_hm3"),
            ("end_min_hm3", "end_max_hm3"),
            ("min_release_m3s", "max_release_m3s"),
        ):
            require_ordered(getattr(self, low), getattr(self, high), low, high)
        require(
            "initial_hm3" in self.model_fields_set or self.max_hm3 == 0,
            "initial_hm3",
            "is missing. Add the volume at the start of market.first_day.",
        )
        least = 0 if "min_hm3" in self.penalties else min(written_values(self.min_hm3), default=0)
        most = max(written_values(self.max_hm3), default=np.inf)
        require(
            least <= self.initial_hm3 <= (np.inf if "max_hm3" in self.penalties else most),
            "initial_hm3",
            f"{self.initial_hm3:g} is outside the reservoir. Give {least:g} to {most:g}.",
        )
        given = [key for key in _VALUE_KEYS if getattr(self, key) is not None]
        require(
            len(given) < 2, "".join(given[-1:]), f"{''.join(given[:1])} is given too. Keep one."
        )
        if self.level_curve:
            volumes = self.level_curve.volume_hm3
            require(
                volumes[0] <= max(least, min(written_values(self.min_hm3), default=volumes[0]))
                and (most <= volumes[-1] or most == np.inf),
                "level_curve",
                "must reach from min_hm3 to max_hm3. Add points.",
            )
        return self
