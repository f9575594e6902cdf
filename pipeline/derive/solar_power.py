"""A solar farm's power, from irradiance or from a forecast of power."""

import numpy as np
import pandas as pd

from pipeline.basics.columns import columns_of
from pipeline.basics.timeline import Timeline
from pipeline.derive.averages import interval_means, refuse_excess
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.solar import SolarFarm

# At which a module's peak power is rated.
_RATING_W_M2 = 1000


def solar_power(portfolio: Portfolio, pieces: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    power_mw = np.zeros(len(pieces))
    for name, farm in portfolio.solar_farms.items():
        rows = np.flatnonzero(pieces["name"] == name)
        power_mw[rows] = piece_power_mw(farm, pieces.iloc[rows])
        refuse_excess(columns_of(pieces), rows, power_mw[rows], name, farm.peak_mw)
        power_mw[rows] = power_mw[rows].clip(max=farm.capacity_mw)
    means = interval_means(pieces.assign(value=power_mw), timeline)
    return means.rename(columns={"name": "farm", "value": "power_mw"})


def piece_power_mw(farm: SolarFarm, pieces: pd.DataFrame) -> np.ndarray:
    value, quantity = pieces["value"].to_numpy(float), pieces["quantity"].to_numpy()
    on_plane_w_m2 = value.copy()
    if farm.tilt_deg and (level := quantity == "irradiance").any():
        middles = pieces["start_utc"] + pd.to_timedelta(pieces["minutes"] / 2, "min")
        on_plane_w_m2[level] = tilted_w_m2(farm, pd.DatetimeIndex(middles[level]), value[level])
    from_sun = (farm.peak_mw * farm.performance_ratio * on_plane_w_m2 / _RATING_W_M2).clip(
        max=farm.peak_mw
    )
    return np.select(
        [quantity == "power", quantity == "share"], [value, value * farm.peak_mw], from_sun
    )


def tilted_w_m2(
    farm: SolarFarm, times: pd.DatetimeIndex, horizontal_w_m2: np.ndarray
) -> np.ndarray:
    """Erbs' split into direct and diffuse light, an even sky, and an albedo of 0.25."""
    from pvlib import irradiance, solarposition  # Slow to import, and needed only here.

    sun = solarposition.get_solarposition(times, farm.latitude, farm.longitude)
    zenith, azimuth = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()
    parts = irradiance.erbs(horizontal_w_m2, zenith, times.day_of_year.to_numpy())
    plane = irradiance.get_total_irradiance(
        farm.tilt_deg,
        farm.azimuth_deg,
        zenith,
        azimuth,
        parts["dni"],
        horizontal_w_m2,
        parts["dhi"],
    )
    return np.nan_to_num(plane["poa_global"])
