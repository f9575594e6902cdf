"""Hydro plants and gates."""

from itertools import count
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import (
    Name,
    NonNegative,
    Section,
    require,
    require_paired,
    require_rising,
)
from pipeline.portfolio.head import Head
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.profiles import Amount, require_ordered

Points = Annotated[list[NonNegative], Field(min_length=1, max_length=100)]
DelayMinutes = Annotated[float, Field(ge=0, le=30 * 1440)]

# 1 m3/s falling 2,500 m with no loss; the highest head built is below 1,900 m.
_MOST_MW_PER_M3S = 24.5


class UnitGroup(Section):
    """`count` identical turbines or pumps, and the curve of one of them."""

    count: Annotated[int, Field(ge=1, le=200)] = 1
    flow_m3s: Points
    power_mw: Points
    forbidden_mw: list[tuple[NonNegative, NonNegative]] = Field(default_factory=list)
    start_cost_eur: NonNegative = 0
    quick_start_mw: NonNegative = 0
    initial_running: Annotated[int, Field(ge=0)] = 0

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
        edges_mw = [mw for zone in self.forbidden_mw for mw in zone]
        require(
            edges_mw == sorted(edges_mw)
            and all(
                self.power_mw[0] <= low < high <= self.power_mw[-1]
                for low, high in self.forbidden_mw
            ),
            "forbidden_mw",
            "each zone is [from, to] within the curve. List them in order, without overlap.",
        )
        require(self.initial_running <= self.count, "initial_running", "is above count. Lower it.")
        require(
            self.quick_start_mw <= self.power_mw[-1],
            "quick_start_mw",
            "is above full power. Lower it.",
        )
        return self


class NamedGroup(NamedTuple):
    """`units` are its units' names in the schedule."""

    curve: UnitGroup
    pumps: bool
    units: list[str]


class Waterway(Limited):
    """Carries water from one reservoir to another, or out of the system."""

    source: Name = Field(alias="from")
    to: Name | None = None
    delay_minutes: DelayMinutes = 0
    initial_flow_m3s: NonNegative = 0


class HydroPlant(Waterway):
    turbines: list[UnitGroup] = Field(default_factory=list)
    pumps: list[UnitGroup] = Field(default_factory=list)
    head: Head | None = None
    ramp_m3s_h: NonNegative | None = None
    min_output_mw: Amount | None = None
    min_daily_hm3: Amount | None = None
    max_daily_hm3: Amount | None = None

    def is_ramp_bound(self, hours: float) -> bool:
        """Whether one interval's ramp is below every turbine's minimum: none starts or stops."""
        if self.ramp_m3s_h is None or "ramp_m3s_h" in self.penalties:
            return False
        return self.ramp_m3s_h * hours < self.least_flow_m3s - 1e-6

    @property
    def least_flow_m3s(self) -> float:
        return min((group.flow_m3s[0] for group in self.turbines), default=0.0)

    @property
    def full_flow_m3s(self) -> float:
        return sum(group.count * group.flow_m3s[-1] for group in self.turbines)

    @property
    def full_pumping_m3s(self) -> float:
        return sum(group.count * group.flow_m3s[-1] for group in self.pumps)

    def unit_groups(self) -> list[NamedGroup]:
        named = []
        for word, groups in (("turbine", self.turbines), ("pump", self.pumps)):
            numbers = count(1)
            for group in groups:
                units = [f"{word} {next(numbers)}" for _ in range(group.count)]
                named.append(NamedGroup(group, word == "pump", units))
        return named

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(bool(self.turbines or self.pumps), "turbines", "is missing. Add turbines or pumps.")
        require_ordered(self.min_daily_hm3, self.max_daily_hm3, "min_daily_hm3", "max_daily_hm3")
        require(
            not any(group.quick_start_mw for group in self.pumps),
            "pumps",
            "quick_start_mw belongs to turbines. Move it there.",
        )
        if self.turbines and self.pumps:
            generated = max(_mw_per_m3s(self.turbines))
            used = min(_mw_per_m3s(self.pumps))
            require(
                generated <= used * (1 + 1e-9),
                "pumps",
                f"impossible curve: a pump lifts 1 m3/s with {used:.3g} MW and a turbine gets "
                f"{generated:.3g} MW back. Check both curves.",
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

    min_m3s: Amount = 0.0
    max_m3s: Amount | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_ordered(self.min_m3s, self.max_m3s, "min_m3s", "max_m3s")
        return self
