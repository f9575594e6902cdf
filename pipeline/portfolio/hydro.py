"""Reservoirs, hydro plants and gates."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import (
    Name,
    NonNegative,
    Profile,
    Section,
    require,
    require_paired,
    require_rising,
)

Points = Annotated[list[NonNegative], Field(min_length=1, max_length=100)]
DelayMinutes = Annotated[float, Field(ge=0, le=30 * 1440)]

# 1 m3/s falling 2,500 m with no loss; the highest head built is below 1,900 m.
_MOST_MW_PER_M3S = 24.5


class UnitGroup(Section):
    """`count` identical turbines or pumps, and the curve of one of them."""

    count: Annotated[int, Field(ge=1, le=200)] = 1
    flow_m3s: Points
    power_mw: Points

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_paired(self.flow_m3s, self.power_mw, "flow_m3s", "power_mw")
        require_rising(self.flow_m3s, "flow_m3s")
        require_rising(self.power_mw, "power_mw")
        for key, points in (("flow_m3s", self.flow_m3s), ("power_mw", self.power_mw)):
            require(points[-1] > 0, key, "impossible curve: the last point must be above 0.")
        require(
            self.flow_m3s[0] > 0 or self.power_mw[0] == 0,
            "power_mw",
            "impossible curve: power without flow. Start at the technical minimum, or at 0 and 0.",
        )
        require(
            self.power_mw[-1] <= 2 * _MOST_MW_PER_M3S * self.flow_m3s[-1],
            "power_mw",
            "impossible curve: more power than this flow has at any head. Give MW and m3/s.",
        )
        return self


class Waterway(Section):
    """Carries water from one reservoir to another, or out of the system."""

    source: Name = Field(alias="from")
    to: Name | None = None
    delay_minutes: DelayMinutes = 0
    initial_flow_m3s: NonNegative = 0


class HydroPlant(Waterway):
    turbines: list[UnitGroup] = Field(default_factory=list)
    pumps: list[UnitGroup] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(bool(self.turbines or self.pumps), "turbines", "is missing. Add turbines or pumps.")
        if self.turbines and self.pumps:
            made = max(_mw_per_m3s(self.turbines))
            used = min(_mw_per_m3s(self.pumps))
            require(
                made <= used * (1 + 1e-9),
                "pumps",
                f"impossible curve: a pump lifts 1 m3/s with {used:.3g} MW and a turbine gets "
                f"{made:.3g} MW back. Check both curves.",
            )
        return self


def _mw_per_m3s(groups: list[UnitGroup]) -> list[float]:
    return [
        power / flow
        for group in groups
        for flow, power in zip(group.flow_m3s, group.power_mw, strict=True)
        if flow > 0
    ]


class Gate(Waterway):
    """An outlet that makes no power."""

    min_m3s: NonNegative = 0
    max_m3s: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            self.max_m3s is None or self.min_m3s <= self.max_m3s,
            "min_m3s",
            "is above max_m3s. Lower it.",
        )
        return self


class Spill(Section):
    to: Name | None = None
    delay_minutes: DelayMinutes | None = None
    initial_flow_m3s: NonNegative = 0
    max_m3s: NonNegative | None = None
    cost_eur_he: NonNegative = 0


class Reservoir(Section):
    min_hm3: NonNegative = 0
    max_hm3: NonNegative
    initial_hm3: NonNegative = 0
    inflow_m3s: Profile | None = None
    min_release_m3s: NonNegative = 0
    max_release_m3s: NonNegative | None = None
    spill: Spill = Field(default_factory=Spill)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(self.min_hm3 <= self.max_hm3, "min_hm3", "is above max_hm3. Lower it.")
        require(
            "initial_hm3" in self.model_fields_set or self.max_hm3 == 0,
            "initial_hm3",
            "is missing. Add the volume at the start of market.first_day.",
        )
        require(
            self.min_hm3 <= self.initial_hm3 <= self.max_hm3,
            "initial_hm3",
            f"{self.initial_hm3:g} is outside the reservoir. "
            f"Give {self.min_hm3:g} to {self.max_hm3:g}.",
        )
        require(
            self.max_release_m3s is None or self.min_release_m3s <= self.max_release_m3s,
            "min_release_m3s",
            "is above max_release_m3s. Lower it.",
        )
        return self
