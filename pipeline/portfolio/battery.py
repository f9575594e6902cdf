"""Batteries, and any other storage that is stated in MWh."""

from typing import Self

from pydantic import model_validator

from pipeline.portfolio.base import NonNegative, Share, require
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.profiles import Amount, FuturePrice, require_ordered


class Battery(Limited):
    """Powers are measured at the grid, and energy in the store."""

    min_mwh: NonNegative = 0
    max_mwh: NonNegative
    initial_mwh: NonNegative
    charge_mw: NonNegative
    discharge_mw: NonNegative
    min_charge_mw: NonNegative = 0
    min_discharge_mw: NonNegative = 0
    charge_efficiency: Share = 1
    discharge_efficiency: Share = 1
    wear_cost_eur_mwh: NonNegative = 0
    end_min_mwh: Amount | None = None
    end_max_mwh: Amount | None = None
    future_price_eur_mwh: FuturePrice | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            self.min_mwh <= self.initial_mwh <= self.max_mwh,
            "initial_mwh",
            f"is outside the store. Give {self.min_mwh:g} to {self.max_mwh:g}.",
        )
        require(
            self.future_price_eur_mwh not in ("seasonal", "given"),
            "future_price_eur_mwh",
            f"{self.future_price_eur_mwh} is for reservoirs. Give a price, or auto.",
        )
        for low, high in (
            ("min_charge_mw", "charge_mw"),
            ("min_discharge_mw", "discharge_mw"),
            ("end_min_mwh", "end_max_mwh"),
        ):
            require_ordered(getattr(self, low), getattr(self, high), low, high)
        return self
