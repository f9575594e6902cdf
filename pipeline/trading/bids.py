"""Price-independent bids: each interval's planned position, at both price limits."""

from datetime import date

import numpy as np
import pandas as pd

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


def on_tick_mw(market: Market, volume_mw: np.ndarray) -> np.ndarray:
    """To the nearest tick, but never across a market limit."""
    tick_mw = market.volume_tick_mw
    most, least = (
        np.inf if limit_mw is None else np.floor(limit_mw / tick_mw + 1e-9)
        for limit_mw in (market.max_sale_mw, market.max_purchase_mw)
    )
    return (np.round(volume_mw / tick_mw).clip(-least, most) * tick_mw).round(9) + 0.0


def fixed_bids(market: Market, day: date, positions: pd.DataFrame) -> pd.DataFrame:
    points = positions.loc[positions.index.repeat(2)]
    return points[["start_utc", "start_local", "minutes"]].assign(
        price_eur_mwh=np.tile(price_limits_eur_mwh(market, day), len(positions)),
        volume_mw=on_tick_mw(market, points["position_mw"].to_numpy()),
    )
