"""A reservoir's level by its volume, and limits that are given in metres."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline.basics.errors import HeadraceError
from pipeline.portfolio.base import NonNegative, Number, Section, require_paired, require_rising
from pipeline.portfolio.profiles import ByDate, Profile, SeriesName

Volumes = Annotated[list[NonNegative], Field(min_length=2, max_length=1000)]

# Each key of a volume, and the key that gives it as a level.
LEVEL_KEYS = {
    "min_hm3": "min_level_m",
    "max_hm3": "max_level_m",
    "initial_hm3": "initial_level_m",
    "end_min_hm3": "end_min_level_m",
    "end_max_hm3": "end_max_level_m",
}
# A mean of levels may be off by this much.
_ROUNDING_M = 1e-9


class LevelCurve(Section):
    """Linear between its points. Beyond an end, the last slope goes on."""

    volume_hm3: Volumes
    level_m: list[Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_paired(self.volume_hm3, self.level_m, "volume_hm3", "level_m")
        require_rising(self.volume_hm3, "volume_hm3")
        require_rising(self.level_m, "level_m")
        return self

    @property
    def span(self) -> str:
        return f"{self.level_m[0]:g} to {self.level_m[-1]:g} m"

    def outside_m(self, levels_m: list[float]) -> list[float]:
        low_m, high_m = self.level_m[0] - _ROUNDING_M, self.level_m[-1] + _ROUNDING_M
        return [m for m in levels_m if m < low_m or m > high_m]

    def levels_m(self, volumes_hm3: ArrayLike) -> np.ndarray:
        return _extended(volumes_hm3, self.volume_hm3, self.level_m)

    def volumes_hm3(self, levels_m: ArrayLike) -> np.ndarray:
        return _extended(levels_m, self.level_m, self.volume_hm3).clip(min=0)

    def as_volumes(self, levels_m: Profile) -> Profile:
        if isinstance(levels_m, SeriesName):
            return LevelSeries(series=levels_m.series, curve=self)
        if isinstance(levels_m, ByDate):
            return ByDate(
                by_date={day: float(self.volumes_hm3(m)) for day, m in levels_m.by_date.items()}
            )
        return self.volumes_hm3(levels_m).tolist()


class LevelSeries(SeriesName):
    """A series of levels that stands for volumes."""

    curve: LevelCurve

    def volumes_hm3(self, levels_m: list[float]) -> list[float]:
        if outside_m := self.curve.outside_m(levels_m):
            raise HeadraceError(
                f"inputs/series/: '{self.series}' has a level of {outside_m[0]:g} m, and its "
                f"reservoir's level_curve reaches from {self.curve.span}. Correct the series, or "
                "add points to the curve in portfolio.yaml."
            )
        return self.curve.volumes_hm3(levels_m).tolist()


def _extended(at: ArrayLike, xs: list[float], ys: list[float]) -> np.ndarray:
    x = np.asarray(at, dtype=float)
    slopes = np.diff(ys) / np.diff(xs)
    beyond = slopes[0] * np.minimum(x - xs[0], 0) + slopes[-1] * np.maximum(x - xs[-1], 0)
    return np.interp(x, xs, ys) + beyond
