"""Wind farms."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import (
    NonNegative,
    Positive,
    Section,
    Share,
    require,
    require_paired,
    require_rising,
)

_QUADRATIC_KEYS = ("rated_mw", "cut_in_ms", "rated_ms", "cut_out_ms")


class WindTurbine(Section):
    """`count` identical turbines, with either the quadratic curve or a tabulated one."""

    count: Annotated[int, Field(ge=1, le=100_000)] = 1
    hub_height_m: Positive
    rated_mw: NonNegative = 0
    cut_in_ms: NonNegative = 0
    rated_ms: NonNegative = 0
    cut_out_ms: NonNegative = 0
    speed_ms: list[NonNegative] = Field(default_factory=list)
    power_mw: list[NonNegative] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        tabulated = bool(self.speed_ms or self.power_mw)
        for key in _QUADRATIC_KEYS:
            require(
                (key in self.model_fields_set) != tabulated,
                key,
                f"{'does not go with a table' if tabulated else 'is missing'}. Give either "
                f"{', '.join(_QUADRATIC_KEYS)}, or the lists speed_ms and power_mw.",
            )
        if tabulated:
            require_paired(self.speed_ms, self.power_mw, "speed_ms", "power_mw")
            require(len(self.speed_ms) > 1, "speed_ms", "needs two points or more.")
            require_rising(self.speed_ms, "speed_ms")
        else:
            require(
                self.cut_in_ms < self.rated_ms <= self.cut_out_ms,
                "rated_ms",
                "impossible curve: it must lie between cut_in_ms and cut_out_ms.",
            )
        return self

    @property
    def capacity_mw(self) -> float:
        return self.count * max(self.power_mw, default=self.rated_mw)


class ForecastError(Section):
    """A single forecast speed v is off by a normal error of deviation sd_ms + sd_share * v."""

    sd_ms: NonNegative = 0.5
    sd_share: Annotated[float, Field(ge=0, le=1)] = 0.1


class WindFarm(Section):
    forecast_height_m: Positive
    roughness_m: Positive = 0.03
    wake_factor: Share = 1
    curtailable: bool = True
    forecast_error: ForecastError = Field(default_factory=ForecastError)
    turbines: Annotated[list[WindTurbine], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        lowest_m = min(self.forecast_height_m, *(turbine.hub_height_m for turbine in self.turbines))
        require(
            self.roughness_m < lowest_m,
            "roughness_m",
            "must be below the forecast and hub heights. Open land is about 0.03.",
        )
        return self

    @property
    def capacity_mw(self) -> float:
        return sum(turbine.capacity_mw for turbine in self.turbines)
