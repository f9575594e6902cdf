"""Thermal units."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import (
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    require,
    require_paired,
    require_rising,
)
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.profiles import OutputOrAny, Profile, require_ordered

_COST_KEYS = {"cost_eur_mwh", "cost_curve", "quadratic_eur_mw2_h", "fuel_price_eur_mwh"}


class Cooling(Section):
    """A start after t hours costs cold_eur * (1 - exp(-t / time_constant_hours)) + fixed_eur."""

    cold_eur: NonNegative
    time_constant_hours: Positive
    fixed_eur: NonNegative = 0
    cold_after_hours: Positive | None = None


class CostCurve(Section):
    """The cost of an hour at each output, linear between the points."""

    power_mw: Annotated[list[NonNegative], Field(min_length=1, max_length=100)]
    cost_eur_h: list[Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_paired(self.power_mw, self.cost_eur_h, "power_mw", "cost_eur_h")
        require_rising(self.power_mw, "power_mw")
        return self


class ThermalUnit(Limited):
    """All running costs add up."""

    min_mw: NonNegative = 0
    max_mw: Positive
    cost_eur_mwh: Profile = 0.0
    no_load_eur_h: NonNegative = 0
    quadratic_eur_mw2_h: NonNegative = 0
    cost_curve: CostCurve | None = None
    fuel_price_eur_mwh: Profile | None = None
    efficiency: Share | None = None
    co2_price_eur_t: Profile | None = None
    co2_t_mwh: NonNegative | None = None
    min_up_hours: NonNegative = 0
    min_down_hours: NonNegative = 0
    ramp_up_mw_h: NonNegative | None = None
    ramp_down_mw_h: NonNegative | None = None
    startup_mw: NonNegative | None = None
    shutdown_mw: NonNegative | None = None
    must_run: bool = False
    quick_start_mw: NonNegative = 0
    start_cost_eur_by_hours_off: Annotated[
        dict[NonNegative, NonNegative], Field(default_factory=dict, max_length=200)
    ]
    start_cost_cooling: Cooling | None = None
    initial_mw: OutputOrAny = 0.0
    initial_hours: NonNegative = 8760

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(self.min_mw <= self.max_mw, "min_mw", "is above max_mw. Lower it.")
        require(
            self.initial_mw == "any"
            or self.initial_mw == 0
            or self.min_mw <= self.initial_mw <= self.max_mw,
            "initial_mw",
            f"the unit cannot run at {self.initial_mw}. "
            f"Give 0, or {self.min_mw:g} to {self.max_mw:g}.",
        )
        require(
            bool(self.model_fields_set & _COST_KEYS),
            "cost_eur_mwh",
            "is missing. Add it, a cost_curve or a fuel price.",
        )
        for one, other in (("fuel_price_eur_mwh", "efficiency"), ("co2_price_eur_t", "co2_t_mwh")):
            lacking = [key for key in (one, other) if getattr(self, key) is None]
            require(
                len(lacking) != 1, "".join(lacking), f"is missing. Give both {one} and {other}."
            )
        for key in ("startup_mw", "shutdown_mw"):
            require_ordered(self.min_mw, getattr(self, key), "min_mw", key)
        require_ordered(self.quick_start_mw, self.max_mw, "quick_start_mw", "max_mw")
        if self.cost_curve:
            ends_mw = self.cost_curve.power_mw[0], self.cost_curve.power_mw[-1]
            require(
                ends_mw[0] <= self.min_mw and self.max_mw <= ends_mw[1],
                "cost_curve",
                "must reach from min_mw to max_mw. Add points.",
            )
        require(
            not (self.start_cost_eur_by_hours_off and self.start_cost_cooling),
            "start_cost_cooling",
            "start_cost_eur_by_hours_off is given too. Keep one of them.",
        )
        return self
