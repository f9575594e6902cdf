"""A plant's head: the level below it, and the loss in its waterway."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import (
    NonNegative,
    Number,
    Positive,
    Section,
    require,
    require_paired,
    require_rising,
)


class TailwaterCurve(Section):
    """Linear between its points, and flat beyond them."""

    release_m3s: Annotated[list[NonNegative], Field(min_length=2, max_length=100)]
    level_m: list[Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_paired(self.release_m3s, self.level_m, "release_m3s", "level_m")
        require_rising(self.release_m3s, "release_m3s")
        require(
            all(a <= b for a, b in pairwise(self.level_m)),
            "level_m",
            "impossible curve: more water cannot lower the tailwater. Give levels, not heads.",
        )
        return self


class Head(Section):
    """The curves hold at a net head of `reference_m`, and power is in proportion to that head."""

    reference_m: Positive
    tailwater_m: Number | None = None
    tailwater_curve: TailwaterCurve | None = None
    loss_s2_m5: NonNegative = 0

    @property
    def follows_flow(self) -> bool:
        return bool(self.tailwater_curve or self.loss_s2_m5)

    def tailwater_range_m(self, below_m: list[float]) -> tuple[float, float] | None:
        """Lowest and highest, given any levels of the lower reservoir. None if unstated."""
        if self.tailwater_m is not None:
            return self.tailwater_m, self.tailwater_m
        river_m = self.tailwater_curve.level_m if self.tailwater_curve else []
        levels_m = [m for m in (below_m, river_m) if m]
        return (max(m[0] for m in levels_m), max(m[-1] for m in levels_m)) if levels_m else None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            self.tailwater_m is None or self.tailwater_curve is None,
            "tailwater_curve",
            "stands beside tailwater_m. Keep one of them.",
        )
        return self
