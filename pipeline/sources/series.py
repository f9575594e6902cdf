"""What a file holds once it is understood."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.text import fold, tokens
from pipeline.portfolio.zones import find_zone
from pipeline.sources.tables.reach import Reach

POINT = np.dtype(
    [
        ("start_s", "i8"),
        ("minutes", "i4"),
        ("value", "f8"),
        ("probability", "f8"),
        ("issued_s", "f8"),
        ("line", "i4"),
    ]
)
# First, last or in brackets, where it is no hyphen.
_SIGN = re.compile(r"^'?([-+])|([-+])$|\(([-+])\)|([-+]) ?[(\[]")


def sign_in(name: str) -> str:
    """The + or - that tells '+ Imbalance Price' from '- Imbalance Price', or ''."""
    match = _SIGN.search(re.sub("[\u2212\u2013]", "-", name.strip()))
    return "".join(match.groups("")) if match else ""


@dataclass(frozen=True)
class Series:
    """`points` are sorted by start. Their probability and issue time may be NaN.

    Values are in the unit of `quantity` (see units.py). Missing values have no row.
    """

    name: str
    quantity: str
    points: np.ndarray
    unit_in_file: str = ""
    aliases: tuple[str, ...] = ()
    # The value of a long table's name column.
    key: str | None = None
    zone: str | None = None
    height_m: float | None = None
    # Ensemble members and quantiles of one forecast share a family.
    family: str | None = None
    quantile: float | None = None
    member: str | None = None
    # Used only when it is asked for by name.
    on_request: bool = False
    # Added to the stamps to reach the start of the time that a value covers.
    shift_minutes: int = 0
    typical_year: bool = False

    @cached_property
    def rows(self) -> pd.DataFrame:
        return pd.DataFrame(self.points)


@dataclass(frozen=True)
class Reading:
    label: str
    format: str
    series: list[Series]
    notes: list[str] = field(default_factory=list)
    reach: Reach | None = None

    def default_series(self) -> list[Series]:
        return [series for series in self.series if not series.on_request]

    def find(self, wanted: str) -> list[Series]:
        """The series that a user means by a name, a zone or some words of a name."""
        words, zone = tokens(wanted), find_zone(wanted)
        signed = [s for s in self.series if sign_in(wanted) in ("", sign_in(s.name))]
        for matches in (
            lambda s: fold(wanted) == fold(s.name),
            lambda s: words == tokens(s.name),
            lambda s: any(words == tokens(alias) for alias in s.aliases),
            lambda s: zone is not None and s.zone == zone,
            lambda s: any(set(words) <= set(tokens(name)) for name in (s.name, *s.aliases)),
        ):
            if matching := [series for series in signed if matches(series)]:
                return [series for series in matching if not series.on_request] or matching
        raise HeadraceError(
            f"{self.label}: no series '{wanted}'. "
            f"Choose from: {listed((series.name for series in self.series), 20)}."
        )
