"""From wind speed to a farm's power (Knežević et al., eq. 1, 4 and 5)."""

import numpy as np

from pipeline.portfolio.wind import WindFarm, WindTurbine


def hub_speed_ms(
    speed_ms: np.ndarray, height_m: np.ndarray | float, hub_height_m: float, roughness_m: float
) -> np.ndarray:
    """The logarithmic profile."""
    return speed_ms * (np.log(hub_height_m / roughness_m) / np.log(height_m / roughness_m))


def quadratic_share(
    speed_ms: np.ndarray, cut_in_ms: float, rated_ms: float, cut_out_ms: float
) -> np.ndarray:
    """Share of rated power.

    The parabola is 0 at cut-in, 1 at rated speed, and obeys the cube law half-way between. It
    dips below 0 just above cut-in, hence the clipping.
    """
    half_way = ((cut_in_ms + rated_ms) / (2 * rated_ms)) ** 3
    x = (speed_ms - cut_in_ms) / (rated_ms - cut_in_ms)
    rising = np.clip((4 * half_way - 1) * x + (2 - 4 * half_way) * x**2, 0, 1)
    share = np.where(speed_ms >= rated_ms, 1.0, rising)
    return np.where((speed_ms <= cut_in_ms) | (speed_ms >= cut_out_ms), 0.0, share)


def turbine_power_mw(turbine: WindTurbine, speed_ms: np.ndarray) -> np.ndarray:
    if turbine.speed_ms:
        return np.interp(speed_ms, turbine.speed_ms, turbine.power_mw, left=0, right=0)
    return turbine.rated_mw * quadratic_share(
        speed_ms, turbine.cut_in_ms, turbine.rated_ms, turbine.cut_out_ms
    )


def farm_power_mw(farm: WindFarm, speed_ms: np.ndarray, height_m: np.ndarray | float) -> np.ndarray:
    power_mw = np.zeros(len(speed_ms))
    for turbine in farm.turbines:
        at_hub_ms = hub_speed_ms(speed_ms, height_m, turbine.hub_height_m, farm.roughness_m)
        power_mw += turbine.count * turbine_power_mw(turbine, at_hub_ms)
    return farm.wake_factor * power_mw
