"""The distribution of each farm's power in each interval (Knežević et al., eq. 2-7)."""

import numpy as np
import pandas as pd

from pipeline.basics.columns import Columns, columns_of, frame_of
from pipeline.basics.timeline import Timeline
from pipeline.derive.averages import refuse_excess, shares
from pipeline.derive.wind_curves import farm_power_mw
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.wind import WindFarm

# A normal error as seven points, one standard deviation apart. Their variance is 0.996.
_DEVIATIONS = np.arange(-3.0, 4.0)
_DENSITIES = np.exp(-(_DEVIATIONS**2) / 2)
_ERROR_WEIGHTS = _DENSITIES / _DENSITIES.sum()


def power_distribution(
    portfolio: Portfolio, pieces: pd.DataFrame, timeline: Timeline
) -> pd.DataFrame:
    return frame_of(distribution_columns(portfolio, columns_of(pieces), timeline))


def distribution_columns(portfolio: Portfolio, pieces: Columns, timeline: Timeline) -> Columns:
    """Forecasts finer than the interval are mixed, so that power is averaged and not speed."""
    value, quantity, names = pieces["value"].astype(float), pieces["quantity"], pieces["name"]
    deviation_ms = np.zeros(len(value))
    single = (quantity == "speed") & pd.isna(pieces["probability"])
    for name, farm in portfolio.wind_farms.items():
        of_farm = single & (names == name)
        deviation_ms[of_farm] = (
            farm.forecast_error.sd_ms + farm.forecast_error.sd_share * value[of_farm]
        )

    spread = deviation_ms > 0
    row = np.repeat(np.arange(len(value)), np.where(spread, len(_DEVIATIONS), 1))
    value, probability = value[row], shares(pieces, timeline)[row]
    value[spread[row]] += np.outer(deviation_ms[spread], _DEVIATIONS).ravel()
    probability[spread[row]] *= np.tile(_ERROR_WEIGHTS, spread.sum())
    value, quantity, names = value.clip(min=0), quantity[row], names[row]

    power_mw, height_m = np.zeros(len(row)), pieces["height_m"].astype(float)[row]
    for name, farm in portfolio.wind_farms.items():
        of_farm = names == name
        power_mw[of_farm] = _power_mw(farm, quantity[of_farm], value[of_farm], height_m[of_farm])
        refuse_excess(pieces, row[of_farm], power_mw[of_farm], name, farm.capacity_mw)
    return timeline.time_arrays(timeline.interval_of(pieces["start_utc"])[row]) | {
        "farm": names,
        "speed_ms": np.where(quantity == "speed", value, np.nan),
        "probability": probability,
        "power_mw": power_mw,
    }


def _power_mw(
    farm: WindFarm, quantity: np.ndarray, value: np.ndarray, height_m: np.ndarray
) -> np.ndarray:
    """A forecast of power has the wake in it already."""
    from_speed = farm_power_mw(farm, value, np.nan_to_num(height_m, nan=farm.forecast_height_m))
    given = np.where(quantity == "share", value * farm.capacity_mw, value)
    return np.where(quantity == "speed", from_speed, given)
