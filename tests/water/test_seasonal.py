"""Water values of small rivers, against hand calculations and independent programmes."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from pipeline.basics.errors import HeadraceError
from pipeline.day.forward_price import ForwardPrice
from pipeline.water.conditions import Conditions
from pipeline.water.handover import MOST_PLANES
from pipeline.water.inflows import fit_inflows
from pipeline.water.machines import plant_segments
from pipeline.water.renewal import History
from pipeline.water.seasonal import renew
from tests.support.plans import HM3_PER_HE, curve, lake, plant, portfolio

MONDAY = date(2025, 3, 24)
NIGHT_AND_DAY = [20.0] * 12 + [60.0] * 12


def history(hours=NIGHT_AND_DAY, **more):
    days = pd.date_range(end=MONDAY - timedelta(1), periods=56)
    return replace(History(pd.DataFrame(), pd.DataFrame([hours] * len(days), days)), **more)


def weekly_quotes(prices):
    starts = [MONDAY + timedelta(7 * week) for week in range(len(prices))]
    issued_s = int(datetime(2025, 3, 21, tzinfo=UTC).timestamp())
    return [
        ForwardPrice(start, start + timedelta(6), float(price), issued_s, "quotes.csv")
        for start, price in zip(starts, prices, strict=True)
    ]


def one_lake(inflow_m3s, max_he=4000, reservoir=None, turbines=None, **sections):
    """Its plant makes 1 MW from each of 10 m3/s, so the dear hours take a mean of 5 m3/s."""
    return portfolio(
        reservoirs={"lake": lake(max_he, 0, inflow_m3s=inflow_m3s) | (reservoir or {})},
        hydro_plants={"plant": plant("lake") | (turbines or {})},
        **sections,
    )


def renewed(fleet, known=None):
    return renew(fleet, list(fleet.reservoirs), MONDAY, known or history())


def heights_eur(cuts, *volumes_he):
    return np.array(cuts.constants_eur) + np.array(cuts.slopes_eur_he) @ volumes_he


def slopes(cuts, *volumes_he):
    return cuts.slopes_eur_he[heights_eur(cuts, *volumes_he).argmin()]


def test_at_one_price_water_is_worth_its_energy_at_each_mondays_midnight():
    renewal = renewed(one_lake(3, turbines=plant("lake", power_mw=(0, 20))), history([50.0] * 24))
    # The clocks go forward in the first week.
    assert [datetime.fromtimestamp(cuts.at_s, UTC) for cuts in renewal.cuts] == [
        datetime(2025, 3, 23, 23, tzinfo=UTC),
        datetime(2025, 3, 30, 22, tzinfo=UTC),
        datetime(2025, 4, 6, 22, tzinfo=UTC),
    ]
    for cuts in renewal.cuts:
        assert cuts.constants_eur == [0]
        assert cuts.slopes_eur_he == [[pytest.approx(100)]]
    assert renewal.price_eur_mwh == pytest.approx([50] * 78)
    assert renewal.inflow_m3s == {"lake": [3] * 78}
    assert renewal.convergence.converged


HEAD = {
    "reservoir": {"level_curve": {"volume_hm3": [0, 4000 * HM3_PER_HE], "level_m": [100, 140]}},
    "turbines": {"head": {"reference_m": 100, "tailwater_m": 0}},
}
DAILY_HM3 = 24 * HM3_PER_HE
SMALL_SPILLWAY = {
    "spill": {"capacity": {"volume_hm3": [0, 8000 * HM3_PER_HE], "flow_m3s": [0, 3]}},
    "penalties": {"spill.capacity": 9},
}
SOFT_RELEASE = {"min_release_m3s": 4, "penalties": {"min_release_m3s": 15}}


@pytest.mark.parametrize(
    ("inflow_m3s", "changes", "eur_he"),
    [
        (2, {}, 60),
        (7, {}, 20),
        (7, {"reservoir": {"loss_m3s": 4}}, 60),
        (7, {"gates": {"ladder": {"from": "lake", "min_m3s": 4}}}, 60),
        # 4 at all hours and 6 more by day are a mean of 7.
        (6, {"reservoir": {"min_release_m3s": 4}}, 60),
        (6, {"turbines": {"min_output_mw": 4}}, 60),
        # By night it earns 20 and saves the penalty.
        (6, {"reservoir": SOFT_RELEASE}, 35),
        (2, {"reservoir": {"max_release_m3s": 3}}, 20),
        (2, {"grid_connections": {"line": {"max_export_mw": 3}}}, 20),
        (2, {"turbines": {"max_daily_hm3": DAILY_HM3}}, 0),
        (12, {"reservoir": {"spill": {"cost_eur_he": 7}}}, -7),
        # Full, it passes 1.5 of the 2 m3/s that the turbines cannot take.
        (12, {"reservoir": SMALL_SPILLWAY}, -9),
        # The first 5 m3/s yield 1.2 each, and the rest 0.8.
        (1, {"turbines": {"turbines": curve([2, 5, 10], [1, 6, 10])}}, 72),
        (4, {"turbines": {"turbines": curve([2, 5, 10], [1, 6, 10])}}, 48),
        (2, HEAD, 72),
    ],
)
def test_water_is_worth_what_its_last_use_earns(inflow_m3s, changes, eur_he):
    cuts = renewed(one_lake(inflow_m3s, **changes)).cuts[0]
    assert slopes(cuts, 2000) == pytest.approx([eur_he], abs=0.01)


def test_the_worth_is_that_of_one_programme_over_all_weeks():
    prices = 50 + 30 * np.sin(np.arange(78) / 3)
    fleet = one_lake(4, reservoir={"loss_share_day": 0.002})
    cuts = renewed(fleet, history([50.0] * 24, forwards=weekly_quotes(prices))).cuts[0]

    def earned_eur(opening_he):
        balance = np.hstack([np.eye(78), np.eye(78) - 0.998**7 * np.eye(78, k=-1)])
        gains_he = 4 * 168 + 0.998**7 * opening_he * np.eye(78)[0]
        bounds = [(0, 1680)] * 78 + [(0, 4000)] * 78
        return -linprog([*-prices, *np.zeros(78)], balance, gains_he, bounds=bounds).fun

    for he in (500, 1500, 2500, 4000):
        assert heights_eur(cuts, he).min() == pytest.approx(
            earned_eur(he) - earned_eur(0), rel=1e-3
        )


def snowmelt():
    days = pd.date_range(end=MONDAY - timedelta(3), periods=8 * 365)
    wetness = pd.Series(np.random.default_rng(3).normal(size=len(days))).ewm(span=30).mean()
    melt_m3s = 1 + 14 * np.exp(-(((days.day_of_year - 150) / 35) ** 2))
    return pd.DataFrame({"lake": melt_m3s * np.exp(2 * wetness).to_numpy()}, days)


@pytest.mark.slow
def test_uncertain_inflows_against_a_dynamic_programme_on_a_grid():
    prices = 50 + 20 * np.cos(np.arange(78) * 2 * np.pi / 52)
    known = history([50.0] * 24, inflow_m3s=snowmelt(), forwards=weekly_quotes(prices))
    fleet = one_lake(None, max_he=12000)
    renewal = renewed(fleet, known)
    model = fit_inflows(known.inflow_m3s, {"lake": 1}, MONDAY, 78)
    volumes_he, indexes = np.linspace(0, 12000, 121), np.linspace(0, 4, 81)
    worth_eur = np.zeros((len(indexes), len(volumes_he)))
    for week in reversed(range(78)):
        later_eur, worth_eur = worth_eur, np.zeros(worth_eur.shape)
        for row, before in enumerate(indexes):
            for chance, noise in zip(*model.classes(week), strict=True):
                index = noise * (1 + model.persistence[week] * (before - 1))
                kept_eur = np.maximum(1 - abs(indexes - min(index, 4)) / 0.05, 0) @ later_eur
                water_he = volumes_he + 168 * model.mean_m3s[week, 0] * index
                target_he = volumes_he[(kept_eur - prices[week] * volumes_he).argmax()]
                used_he = np.clip(water_he - target_he, 0, 1680)
                left_eur = np.interp(water_he - used_he, volumes_he, kept_eur)
                worth_eur[row] += chance * (prices[week] * used_he + left_eur)
    expected_eur = np.array([np.interp(model.opening_index, indexes, eur) for eur in worth_eur.T])
    found_eur = [heights_eur(renewal.cuts[0], he).min() for he in volumes_he]
    # The mean slope in each fifth of the lake.
    assert np.diff(found_eur[::24]) == pytest.approx(np.diff(expected_eur[::24]), rel=0.03)
    convergence = renewal.convergence
    assert convergence.converged
    assert 0.99 * convergence.bound_eur < convergence.simulated_eur < convergence.bound_eur
    assert all(10 < len(cuts.constants_eur) <= MOST_PLANES for cuts in renewal.cuts)
    assert renewed(one_lake(None, 12000, {"initial_hm3": 40}), known).cuts == renewal.cuts


@pytest.mark.parametrize(("max_he", "moved_he"), [(0, 0), (30, 5 * 30)])
def test_a_pond_moves_only_its_own_volume_each_working_day(max_he, moved_he):
    renewal = renewed(one_lake(5, max_he))
    week_eur = 5 * 168 * 40 + moved_he * (60 - 20)
    assert renewal.convergence.bound_eur == pytest.approx(78 * week_eur, rel=0.005)
    assert slopes(renewal.cuts[0], max_he / 2) == pytest.approx([40], rel=0.01)


def test_water_in_a_cascade_is_worth_all_the_plants_below_it():
    fleet = portfolio(
        reservoirs={"lake": lake(4000, 0, inflow_m3s=2), "weir": lake(0, 0, inflow_m3s=0)},
        hydro_plants={"upper": plant("lake", to="weir"), "lower": plant("weir", (0, 20), (0, 10))},
    )
    # The weir cannot wait for the dear hours, but the lake's water reaches it in them.
    assert slopes(renewed(fleet).cuts[0], 2000, 0) == pytest.approx([90, 20], rel=0.01)


def test_closed_pumped_storage_needs_no_inflows():
    fleet = portfolio(
        reservoirs={"upper": lake(60, 0, inflow_m3s=0), "lower": lake(200, 100, inflow_m3s=0)},
        hydro_plants={"plant": plant("upper", to="lower", pumps=curve([10], [12.5]))},
    )
    renewal = renewed(fleet)
    assert renewal.convergence.converged
    assert renewal.convergence.bound_eur == pytest.approx(78 * 300 * (60 - 25), rel=0.01)
    upper_eur_he, lower_eur_he = slopes(renewal.cuts[0], 30, 100)
    assert 25 <= upper_eur_he - lower_eur_he <= 60


def test_a_minimum_to_come_raises_only_the_water_that_it_needs():
    # By the third Thursday, 17 days of inflow bring 816 HE of the 2,000.
    minimum = {"by_date": {"04-10": 2000 * HM3_PER_HE, "05-01": 0}}
    cuts = renewed(one_lake(2, reservoir={"min_hm3": minimum})).cuts[0]
    assert 60 < slopes(cuts, 1100)[0] <= 4 * 60
    assert slopes(cuts, 1300) == pytest.approx([60])


def test_limits_that_cannot_be_kept_leave_the_slopes_bounded():
    limits = {"min_release_m3s": 30, "spill": {"max_m3s": 1}, "loss_m3s": 3}
    fleet = one_lake(1, reservoir=limits, turbines={"min_daily_hm3": 9})
    for cuts in renewed(fleet).cuts:
        assert np.abs(cuts.slopes_eur_he).max() <= 2 * 60 + 1e-6


def test_water_is_not_sold_at_negative_prices():
    cuts = renewed(one_lake(7), history([-30.0] * 12 + [30.0] * 12)).cuts[0]
    assert slopes(cuts, 2000) == pytest.approx([0], abs=1e-6)


def test_outages_count_if_the_gate_knew_them():
    outages = [
        {"unit": "turbine 1", "from": "2025-04-07", "until": "2025-04-13"},
        {"max_mw": 6, "from": "2025-04-14", "until": "2025-04-17 12:00"},
        {"from": "2025-04-21", "until": "2025-04-27", "announced": "2025-03-23 13:00"},
    ]
    fleet = one_lake(
        2,
        turbines={"turbines": curve([0, 10], [0, 10], count=2)},
        outages=[{"plant": "plant"} | outage for outage in outages],
        commissioned={"plant": date(2025, 3, 31)},
    )
    segments = plant_segments(Conditions(fleet, pd.DataFrame(), MONDAY, 5), "plant", pumps=False)
    # To within the hour that the change of the clocks moves them by.
    assert segments.most_m3s[:, 0] == pytest.approx([0, 20, 10, 13, 20], abs=20 / 168 + 1e-9)


def test_a_series_goes_on_as_a_year_before_or_else_at_its_last_value():
    fleet = one_lake({"series": "creek"})
    for days, expected in ((371, [52, 1, 2]), (21, [2, 2, 2])):
        index = pd.date_range(end=MONDAY + timedelta(6), periods=days)
        series = pd.DataFrame({"creek": np.arange(days) // 7}, index)
        conditions = Conditions(fleet, series, MONDAY, 3)
        assert conditions.weekly(fleet.reservoirs["lake"].inflow_m3s).tolist() == expected
    with pytest.raises(HeadraceError, match="inputs/series/ has no value of 'creek'"):
        renewed(fleet)
