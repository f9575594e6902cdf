"""A quote for power delivered evenly over some days."""

from datetime import date
from typing import NamedTuple


class ForwardPrice(NamedTuple):
    first_day: date
    last_day: date
    price_eur_mwh: float
    # From when it is known.
    issued_s: int
    source: str
