"""Reservoirs."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.portfolio.base import (
    KeyProblem,
    NonNegative,
    Number,
    Section,
    require,
    require_paired,
    require_rising,
)
from pipeline.portfolio.levels import LEVEL_KEYS, LevelCurve, Volumes
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.profiles import (
    Amount,
    FuturePrice,
    Profile,
    require_ordered,
    written_values,
)
from pipeline.portfolio.spill import Spill

_VALUE_KEYS = ("future_price_eur_mwh", "water_value_eur_he", "water_value_curve")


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
    """What is given as a level is also there as a volume, under the key that ends in hm3."""

    nested_limits = ("spill.max_m3s", "spill.capacity", "spill.ramp_m3s_h")

    min_hm3: Amount = 0.0
    max_hm3: Amount
    initial_hm3: NonNegative = 0
    end_min_hm3: Amount | None = None
    end_max_hm3: Amount | None = None
    min_level_m: Profile | None = None
    max_level_m: Profile | None = None
    initial_level_m: Number | None = None
    end_min_level_m: Profile | None = None
    end_max_level_m: Profile | None = None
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

    @property
    def has_limited_release(self) -> bool:
        spill_limits = (self.spill.max_m3s, self.spill.capacity, self.spill.ramp_m3s_h)
        limits = (*spill_limits, self.max_release_m3s, self.release_ramp_m3s_h)
        return any(limit is not None for limit in limits)

    def key_given(self, key: str) -> str:
        """Under which portfolio.yaml has this limit."""
        level_key = LEVEL_KEYS.get(key, key)
        return key if getattr(self, level_key) is None else level_key

    @model_validator(mode="before")
    @classmethod
    def _one_form(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for path, keys in (((), given), (("penalties",), given.get("penalties"))):
            if not isinstance(keys, dict):
                continue
            for key, level_key in LEVEL_KEYS.items():
                if keys.get(key) is not None and keys.get(level_key) is not None:
                    raise KeyProblem((*path, level_key), f"{key} is given too. Keep one.")
        # These hold the places of the volumes until the curve is read.
        return given | {key: 0 for key, m in LEVEL_KEYS.items() if given.get(m) is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._take_levels()
        for low, high in (
            ("min_hm3", "max_hm3"),
            ("end_min_hm3", "end_max_hm3"),
            ("min_release_m3s", "max_release_m3s"),
        ):
            keys = self.key_given(low), self.key_given(high)
            require_ordered(getattr(self, low), getattr(self, high), *keys)
        require(
            "initial_hm3" in self.model_fields_set or self.max_hm3 == 0,
            "initial_hm3",
            "is missing. Add the volume at the start of market.first_day"
            + (", or initial_level_m." if self.level_curve else "."),
        )
        least = 0 if "min_hm3" in self.penalties else min(written_values(self.min_hm3), default=0)
        most = max(written_values(self.max_hm3), default=np.inf)
        if not least <= self.initial_hm3 <= (np.inf if "max_hm3" in self.penalties else most):
            figures = np.array([self.initial_hm3, least, most])
            if self.level_curve and self.initial_level_m is not None:
                figures = self.level_curve.levels_m(
                    figures.clip(max=self.level_curve.volume_hm3[-1])
                )
            raise KeyProblem(
                (self.key_given("initial_hm3"),),
                "{:g} is outside the reservoir. Give {:g} to {:g}.".format(*figures),
            )
        self._check_spillway()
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

    def _take_levels(self) -> None:
        for key, level_key in LEVEL_KEYS.items():
            if (levels_m := getattr(self, level_key)) is None:
                if level_key in self.penalties:
                    raise KeyProblem(
                        ("penalties", level_key), f"the reservoir has no {level_key}. Add it."
                    )
                continue
            curve = self._curve_through(written_values(levels_m), (level_key,))
            # The section is frozen to everyone else.
            vars(self)[key] = curve.as_volumes(levels_m)
            if level_key in self.penalties:
                eur_hm3 = self.penalties[level_key] * _rise_m_per_hm3(curve, levels_m, "max" in key)
                vars(self)["penalties"] = self.penalties | {key: eur_hm3}

    def _curve_through(self, levels_m: list[float], path: tuple[str, ...]) -> LevelCurve:
        if self.level_curve is None:
            raise KeyProblem(path, "needs a level_curve. Add one, or give volumes in hm3.")
        if outside_m := self.level_curve.outside_m(levels_m):
            raise KeyProblem(
                path,
                f"{outside_m[0]:g} m is outside the level_curve, which reaches from "
                f"{self.level_curve.span}. Correct it, or add points to the curve.",
            )
        return self.level_curve

    def _check_spillway(self) -> None:
        if (capacity := self.spill.capacity) is None:
            return
        if capacity.level_m:
            self._curve_through(capacity.level_m, ("spill", "capacity", "level_m"))
        volumes_hm3, flows_m3s = capacity.by_volume(self.level_curve)
        if flows_m3s[0] and volumes_hm3[0] > min(written_values(self.min_hm3), default=0):
            raise KeyProblem(
                ("spill", "capacity", "flow_m3s"),
                "says nothing of the levels below its first point. Begin with the crest, where "
                "the flow is 0, or with the reservoir's lowest level.",
            )


def _rise_m_per_hm3(curve: LevelCurve, limits_m: Profile, upwards: bool) -> float:
    """Just beyond a limit, for the models that price volume alone."""
    levels_m = np.array(written_values(limits_m) or curve.level_m)
    slopes = np.diff(curve.level_m) / np.diff(curve.volume_hm3)
    pieces = np.searchsorted(curve.level_m, levels_m, "right" if upwards else "left") - 1
    return float(slopes[pieces.clip(0, len(slopes) - 1)].mean())
