import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from pipeline.basics.errors import HeadraceError
from pipeline.derive.wind_curves import farm_power_mw, quadratic_share
from pipeline.derive.wind_power import power_distribution
from pipeline.portfolio.wind import WindFarm
from pipeline.project.project import Project
from pipeline.sources.feed import Feed
from tests.support.plans import DAY, farm
from tests.support.projects import stamps, write_csv, write_portfolio

RAMP = [{"hub_height_m": 100, "speed_ms": [0, 20], "power_mw": [0, 40]}]


def textbook_share(v, cut_in=3, rated=12):
    """A + Bv + Cv² with the constants in their usual long form."""
    k = ((cut_in + rated) / (2 * rated)) ** 3
    a = cut_in * (cut_in + rated) - 4 * cut_in * rated * k
    b = 4 * (cut_in + rated) * k - (3 * cut_in + rated)
    return min(max((a + b * v + (2 - 4 * k) * v**2) / (cut_in - rated) ** 2, 0), 1)


def test_the_quadratic_curve():
    speeds = np.array([0, 3, 3.1, 7.5, 11, 12, 24.9, 25, 30])
    due = [0, 0, 0, (7.5 / 12) ** 3, textbook_share(11), 1, 1, 0, 0]
    assert quadratic_share(speeds, 3, 12, 25) == approx(due)


def test_mixed_turbines_each_at_their_own_height():
    low = {"count": 2, "hub_height_m": 10, "speed_ms": [4, 14], "power_mw": [0, 1]}
    mixed = WindFarm(forecast_height_m=10, roughness_m=0.1, wake_factor=0.9, turbines=[low, *RAMP])
    # ln(100 / 0.1) / ln(10 / 0.1) is 1.5. Past its table's end a turbine stands still.
    assert farm_power_mw(mixed, np.array([8, 14]), 10) == approx([0.9 * (0.8 + 24), 0.9 * 2])


def first_hour(folder, wind_farm, heading, values, minutes=60):
    write_portfolio(folder, wind_farms={"W": wind_farm})
    times = stamps(minutes=minutes)
    rows = [(time, values[n % len(values)]) for n, time in enumerate(times)]
    write_csv(folder / "inputs/wind/w.csv", f"time,{heading}", rows)
    fleet = Project(folder).portfolio
    frame = power_distribution(fleet, Feed(folder, fleet, "wind").pieces(DAY), fleet.timeline(DAY))
    return frame[frame["start_utc"] == frame["start_utc"].min()]


def expected_mw(rows):
    assert rows["probability"].sum() == approx(1)
    return rows["probability"] @ rows["power_mw"]


def test_a_single_speed_is_spread_by_the_stated_error(tmp_path):
    error = {"sd_ms": 1, "sd_share": 0.05}
    rows = first_hour(tmp_path, farm(forecast_error=error), "speed_ms", [10])
    assert rows["probability"] @ rows["speed_ms"] == approx(10)
    assert math.sqrt(rows["probability"] @ (rows["speed_ms"] - 10) ** 2) == approx(1.5, rel=0.01)
    exact = quad(lambda v: 100 * textbook_share(v) * norm.pdf(v, 10, 1.5), 3, 25, points=[12])[0]
    assert expected_mw(rows) == approx(exact, rel=0.01)


def test_finer_forecasts_average_power_not_speed(tmp_path):
    certain = farm(forecast_error={"sd_ms": 0, "sd_share": 0})
    assert expected_mw(first_hour(tmp_path, certain, "speed_ms", [2, 14], minutes=30)) == approx(50)


def test_a_height_in_the_file_overrides_the_farms(tmp_path):
    rows = first_hour(tmp_path, farm(roughness_m=0.1, turbines=RAMP), "wind_speed_10m (m/s)", [6])
    assert expected_mw(rows) == approx(18)


@pytest.mark.parametrize(
    ("heading", "value", "mw"), [("power_kw", 7000, 7), ("capacity_factor", 0.25, 25)]
)
def test_a_forecast_of_power_is_taken_as_it_is(tmp_path, heading, value, mw):
    assert expected_mw(first_hour(tmp_path, farm(wake_factor=0.5), heading, [value])) == approx(mw)


def test_more_power_than_the_farm_has_is_refused(tmp_path):
    with pytest.raises(HeadraceError, match=r"w\.csv: 7000 MW .* more than the 100 MW of W"):
        first_hour(tmp_path, farm(), "power_mw", [7000])


def test_quantiles_weigh_the_levels_nearest_to_them(tmp_path):
    rows = first_hour(tmp_path, farm(), "p10_mw,p50_mw,p90_mw", ["10,20,60"])
    assert expected_mw(rows) == approx(0.3 * 10 + 0.4 * 20 + 0.3 * 60)


def test_ensemble_members_weigh_the_same(tmp_path):
    heading = "speed (m/s),speed_member01 (m/s),speed_member02 (m/s)"
    rows = first_hour(tmp_path, farm(turbines=RAMP), heading, ["3,6,12"])
    assert (len(rows), expected_mw(rows)) == (3, approx(14))
