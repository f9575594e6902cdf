"""Price-independent bids: each interval's planned position, at both price limits."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.day_inputs import DayInputs
from pipeline.portfolio.market import Market

# The coupled auction's harmonised limits in EUR/MWh, by first delivery day.
_PRICE_LIMITS = {
    date.min: (-500.0, 3000.0),
    date(2022, 5, 11): (-500.0, 4000.0),
    date(2026, 5, 29): (-600.0, 4000.0),
}


def price_limits_eur_mwh(market: Market, day: date) -> tuple[float, float]:
    floor, cap = _PRICE_LIMITS[max(since for since in _PRICE_LIMITS if since <= day)]
    own_floor = market.price_floor_eur_mwh
    return floor if own_floor is None else own_floor, market.price_cap_eur_mwh or cap


def on_tick_mw(market: Market, inputs: DayInputs, volume_mw: np.ndarray) -> np.ndarray:
    """To the nearest tick, but never across a market limit that the plan keeps."""
    tick_mw = market.volume_tick_mw
    ticks = np.round(volume_mw / tick_mw)
    for sign, profile in ((1, market.max_sale_mw), (-1, market.max_purchase_mw)):
        limit_mw = np.array(inputs.profile(profile, np.inf)[: len(volume_mw)])
        ticks -= sign * (
            (sign * ticks * tick_mw > limit_mw + 1e-9) & (sign * volume_mw <= limit_mw + 1e-6)
        )
    return (ticks * tick_mw).round(9) + 0.0


def fixed_bids(market: Market, inputs: DayInputs, positions: pd.DataFrame) -> pd.DataFrame:
    points = positions.loc[positions.index.repeat(2)]
    return points[["start_utc", "start_local", "minutes"]].assign(
        price_eur_mwh=np.tile(price_limits_eur_mwh(market, inputs.timeline.day), len(positions)),
        volume_mw=on_tick_mw(market, inputs, positions["bid_mw"].to_numpy()).repeat(2),
    )
