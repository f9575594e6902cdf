"""What a week's water values are made from, and what they are."""

import hashlib
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.day.forward_price import ForwardPrice
from pipeline.day.water_cuts import Cuts


@dataclass(frozen=True)
class History:
    """What was known at the gate of a week's first day. Frames have a row per day, NaN in gaps."""

    # A column for each reservoir that reads its inflow from inputs/inflows/.
    inflow_m3s: pd.DataFrame
    # A column per hour of the clock.
    price_eur_mwh: pd.DataFrame
    forwards: list[ForwardPrice] = field(default_factory=list)
    # Daily means of the series that the portfolio names. They may reach into the future.
    series: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(repr(sorted(quote[:4] for quote in self.forwards)).encode())
        for frame in (self.inflow_m3s, self.price_eur_mwh, self.series):
            digest.update(
                (np.nan_to_num(frame.to_numpy(float), nan=-1e18).round(6) + 0.0).tobytes()
            )
        return digest.hexdigest()[:16]

    @cached_property
    def count(self) -> int:
        """Of the past values that are known."""
        return sum(int(f.notna().to_numpy().sum()) for f in (self.inflow_m3s, self.price_eur_mwh))


@dataclass(frozen=True)
class Convergence:
    """The best policy earns at most `bound_eur`, and the one found about `simulated_eur`."""

    iterations: int
    bound_eur: float
    simulated_eur: float
    # The standard error of `simulated_eur`.
    simulated_error_eur: float
    converged: bool
    seconds: float


@dataclass(frozen=True)
class Renewal:
    """One river's water values, from the midnight that opens `first_day`."""

    first_day: date
    # At that midnight and those a whole number of weeks later, for the inflows expected by then.
    cuts: list[Cuts]
    convergence: Convergence
    # Expected, for each week from `first_day`.
    price_eur_mwh: list[float]
    inflow_m3s: dict[str, list[float]]
