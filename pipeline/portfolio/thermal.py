"""Thermal units."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline.portfolio.base import NonNegative, Number, Positive, Section, require


class Cooling(Section):
    """A start after t hours costs cold_eur * (1 - exp(-t / time_constant_hours)) + fixed_eur."""

    cold_eur: NonNegative
    time_constant_hours: Positive
    fixed_eur: NonNegative = 0
    cold_after_hours: Positive | None = None


class ThermalUnit(Section):
    min_mw: NonNegative = 0
    max_mw: Positive
    cost_eur_mwh: Number
    start_cost_eur_by_hours_off: Annotated[
        dict[NonNegative, NonNegative], Field(default_factory=dict, max_length=200)
    ]
    start_cost_cooling: Cooling | None = None
    initial_mw: NonNegative = 0
    initial_hours: NonNegative = 8760

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(self.min_mw <= self.max_mw, "min_mw", "is above max_mw. Lower it.")
        require(
            self.initial_mw == 0 or self.min_mw <= self.initial_mw <= self.max_mw,
            "initial_mw",
            f"the unit cannot run at {self.initial_mw:g}. "
            f"Give 0, or {self.min_mw:g} to {self.max_mw:g}.",
        )
        require(
            not (self.start_cost_eur_by_hours_off and self.start_cost_cooling),
            "start_cost_cooling",
            "start_cost_eur_by_hours_off is given too. Keep one of them.",
        )
        return self
