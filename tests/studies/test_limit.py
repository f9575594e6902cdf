"""The most that any strategy could earn over a range."""

import io
import shutil
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY, days_between
from pipeline.planning.states import initial_state
from pipeline.project.project import Project
from pipeline.studies import limit
from pipeline.studies.limit import limits_eur, project_limits_eur
from pipeline.studies.limit_course import Course, joined, own_day
from tests.support.desk import NEXT, describe, prices
from tests.support.plans import (
    DAY,
    HM3_PER_HE,
    audited_plan,
    battery,
    curve,
    farm,
    inputs_for,
    lake,
    plant,
    portfolio,
)
from tests.support.projects import SHARED, needs_shared, query, stamps, succeeds, write_csv
from tests.support.random_fleets import random_day, random_fleet, random_mixed_fleet

LAKE = {"reservoirs": {"a": lake(100, 30)}, "hydro_plants": {"A": plant("a")}}


def limit_eur(sections, price_eur_mwh, inflows=None, **end):
    fleet = portfolio(**sections)
    opening = initial_state(fleet)
    course = Course(opening.model_copy(update=end))
    return limits_eur(fleet, inputs_for(fleet, price_eur_mwh, inflows), opening, [course])[0]


def replayed(fleet, days):
    """The profit of planning the days one by one, and its limit."""
    opening = initial_state(fleet)
    course, profit_eur = Course(opening), 0
    for n, inputs in enumerate(days):
        planned = audited_plan(fleet, inputs, course.closing if n else None)
        positions = planned.tables["positions"]
        course.note_day(fleet, own_day(inputs), planned, positions, np.zeros(len(positions)))
        profit_eur += planned.result["profit_eur"]
    return profit_eur, limits_eur(fleet, joined(list(map(own_day, days))), opening, [course])[0]


@pytest.fixture(params=[0, limit.INTERIOR_POINT_SIZE], ids=["interior point", "simplex"])
def either_method(request, monkeypatch):
    monkeypatch.setattr(limit, "INTERIOR_POINT_SIZE", request.param)


def test_each_end_volume_has_its_own_limit(either_method):
    fleet = portfolio(**LAKE, planning={"future_price_eur_mwh": 70})
    opening, inputs = initial_state(fleet), inputs_for(fleet, [10, 80, 50, 20])
    courses = [Course(opening.model_copy(update={"volume_he": {"a": he}})) for he in (30, 15, 0)]
    assert limits_eur(fleet, inputs, opening, courses) == [0, 800 + 250, 800 + 500 + 200]


def test_end_targets_do_not_bind_it():
    sections = LAKE | {"reservoirs": {"a": lake(100, 30, end_min_hm3=25 * HM3_PER_HE)}}
    assert limit_eur(sections, [80, 50], volume_he={"a": 20}) == 800


def test_water_on_its_way_counts_at_its_destination():
    fleet = portfolio(
        reservoirs={"a": lake(100, 30), "b": lake(100, 0)},
        hydro_plants={"A": plant("a", to="b", delay_minutes=180), "B": plant("b")},
    )
    assert replayed(fleet, [inputs_for(fleet, [80, 50])]) == pytest.approx((1300, 1300))


def test_a_battery_ends_as_full():
    assert limit_eur({"batteries": {"B": battery()}}, [10, 80, 30], energy_mwh={"B": 5}) == (
        10 * (80 - 10) - 5 * 30
    )


def test_heads_are_the_best_that_can_be_reached():
    levels = {"volume_hm3": [0, 100 * HM3_PER_HE], "level_m": [180, 220]}
    head = {"reference_m": 100, "tailwater_m": 100}
    sections = {
        "reservoirs": {"a": lake(100, 30, level_curve=levels, spill={"max_m3s": 0})},
        "hydro_plants": {"A": plant("a", head=head, pumps=curve([10], [20]))},
    }
    # The turbine gives 8 to 12 MW, and the pump takes 16 to 24.
    assert limit_eur(sections, [50], volume_he={"a": 20}) == 12 * 50
    assert limit_eur(sections, [-50], volume_he={"a": 20}) == -8 * 50
    assert limit_eur(sections, [50], volume_he={"a": 40}) == -16 * 50
    assert limit_eur(sections, [-50], volume_he={"a": 40}) == 24 * 50


def test_a_minimum_release_may_pass_a_turbine_at_low_load():
    sections = {
        "reservoirs": {"a": lake(100, 30, min_release_m3s=2)},
        "hydro_plants": {"A": plant("a", (2, 10), (1, 10))},
    }
    assert limit_eur(sections, [50], volume_he={"a": 28}) >= 50


def test_it_breaks_a_soft_limit_only_as_far_as_the_strategy_did():
    soft = lake(100, 30, max_release_m3s=4, penalties={"max_release_m3s": 60})
    fleet = portfolio(**LAKE | {"reservoirs": {"a": soft}})
    assert replayed(fleet, [inputs_for(fleet, [80, 50, 10])]) == pytest.approx((1040, 1040))


def test_a_level_that_the_strategy_broke_gives_way_too():
    levels = {"volume_hm3": [0, 100 * HM3_PER_HE], "level_m": [100, 110]}
    soft = lake(100, 30, level_curve=levels, min_level_m=102.5, penalties={"min_level_m": 1})
    fleet = portfolio(**LAKE | {"reservoirs": {"a": soft}})
    assert replayed(fleet, [inputs_for(fleet, [80, 50])]) == pytest.approx((1300, 1300))


def test_a_spillway_with_a_crest_and_a_ramp_keeps_within_its_limit():
    capacity = {"volume_hm3": [80 * HM3_PER_HE, 100 * HM3_PER_HE], "flow_m3s": [0, 40]}
    spill = {"capacity": capacity, "ramp_m3s_h": 5}
    fleet = portfolio(**LAKE | {"reservoirs": {"a": lake(100, 30, spill=spill)}})
    days = [inputs_for(fleet, [50] * 24, {"a": 15}, day=day) for day in (DAY, NEXT)]
    assert replayed(fleet, days) == pytest.approx((48 * 500, 48 * 500), abs=0.1)


def test_a_waterways_loss_never_lowers_it_below_a_plan():
    levels = {"volume_hm3": [0, 100 * HM3_PER_HE], "level_m": [199.999, 200]}
    tailwater = {"release_m3s": [0, 10], "level_m": [100, 105]}
    head = {"reference_m": 100, "tailwater_curve": tailwater, "loss_s2_m5": 0.05}
    sections = {
        "reservoirs": {"a": lake(100, 30, level_curve=levels, spill={"max_m3s": 0})},
        "hydro_plants": {"A": plant("a", head=head)},
    }
    # The head is 100 m at no flow, and 90 m at full flow.
    assert limit_eur(sections, [50], volume_he={"a": 20}) == 500
    assert limit_eur(sections, [-50], volume_he={"a": 20}) == pytest.approx(-450, abs=0.1)


def test_an_outage_counts_from_the_midnight_after_it_is_announced():
    outage = {"plant": "A", "from": f"{DAY} 02:00", "until": str(NEXT), "announced": f"{DAY} 02:00"}
    price_eur_mwh = [0] * 23 + [50, 90] + [0] * 23
    assert limit_eur(LAKE | {"outages": [outage]}, price_eur_mwh, volume_he={"a": 20}) == 500


def test_a_short_last_day_has_its_whole_quota():
    fleet = portfolio(**LAKE | {"hydro_plants": {"A": plant("a", max_daily_hm3=10 * HM3_PER_HE)}})
    days = [
        inputs_for(fleet, [50] * hours, day=date(2025, 3, day))
        for day, hours in ((29, 24), (30, 23))
    ]
    assert replayed(fleet, days) == pytest.approx((1000, 1000))


def test_an_end_out_of_reach_has_no_limit(either_method):
    with pytest.raises(HeadraceError, match="ends at these volumes"):
        limit_eur(LAKE, [50], volume_he={"a": 31})


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3, 5, 6, 8, 9, 10, 11))]
)
def test_no_random_portfolio_beats_its_limit(seed):
    rng = np.random.default_rng(300 + seed)
    first = date(2025, 10, 25) if seed % 2 else date(2025, 3, 28)
    fleet = random_mixed_fleet(rng, first) if seed % 4 else random_fleet(rng)
    days = [
        replace(random_day(rng, fleet, day), price_levels_eur_mwh=[-5, 20, 35, 50, 80])
        for day in days_between(first, first + 2 * ONE_DAY)
    ]
    profit_eur, most_eur = replayed(fleet, days)
    assert profit_eur <= most_eur + 1


@needs_shared
@pytest.mark.slow
def test_five_years_at_gletsch(tmp_path):
    """Against a plain programme that was written apart from this model."""
    days = days_between(date(2015, 5, 1), date(2020, 4, 30))
    ends = [{"lake": hm3} for hm3 in (0, 5, 20)]
    # Reading a project fills its cache.
    folder = shutil.copytree(SHARED / "cases/gletsch", tmp_path / "gletsch")
    assert project_limits_eur(Project(folder), days, ends) == pytest.approx(
        [59_418_722, 59_126_448, 57_795_580], abs=1
    )


@pytest.fixture
def two_days(tmp_path):
    """40 HE, worth 30 each, and peaks of four hours at 50 and then 80 EUR/MWh."""
    describe(tmp_path, reservoirs={"lake": lake(100, 40, inflow_m3s=0)}, thermal_units={})
    prices(tmp_path, DAY - 10 * ONE_DAY, 11, peak=50)
    prices(tmp_path, NEXT, peak=80)
    return tmp_path


def backtested(folder, *more, strategies="foresight"):
    span = "--from", DAY, "--to", NEXT
    said = succeeds("backtest", folder, *span, "--strategies", strategies, "--csv", *more)
    return pd.read_csv(io.StringIO(said.out), index_col="strategy"), said.err


@pytest.mark.slow
def test_a_backtest_gives_each_strategys_share(two_days):
    figures, _ = backtested(two_days, strategies="last_week,foresight")
    columns = ["profit_eur", "limit_eur", "limit_percent", "end_volume_hm3"]
    assert figures[columns].to_numpy().tolist() == [[2000, 3200, 62.5, 0]] * 2
    sql = "SELECT sum(profit_eur) / sum(limit_eur) FROM backtest GROUP BY strategy"
    assert query(two_days, sql) == [(0.625,)] * 2
    assert "limit_eur" not in backtested(two_days, "--no-limit")[0]


@pytest.mark.slow
def test_a_backtest_stands_without_its_limit(two_days, monkeypatch):
    monkeypatch.setattr(limit, "MOST_SIZE", 150)
    figures, err = backtested(two_days)
    assert figures.at["foresight", "profit_eur"] == 2000
    assert "limit_eur" not in figures
    assert "There is no limit: the range is too long. Choose at most 1 days." in err


@pytest.mark.slow
def test_spill_counts_by_its_energy_and_a_loss_has_no_share(two_days):
    describe(
        two_days,
        reservoirs={"a": lake(0, 0, inflow_m3s=20), "b": lake(0, 0, inflow_m3s=0)},
        hydro_plants={"A": plant("a", to="b"), "B": plant("b", (0, 20), (0, 60))},
        thermal_units={},
        contracts={"load": {"mw": 100}},
    )
    figures = backtested(two_days)[0].loc["foresight"]
    # Of 20 m3/s at 1 + 3 MW each, 10 pass by the upper plant.
    assert figures["spilled_percent"] == 12.5
    assert figures["limit_eur"] == pytest.approx(-30 * (40 * 20 + 4 * 50 + 4 * 80), abs=0.1)
    assert np.isnan(figures["limit_percent"])


@pytest.mark.slow
def test_the_limit_has_the_measured_wind_and_the_gain_from_imbalance(two_days):
    describe(two_days, reservoirs={}, hydro_plants={}, thermal_units={}, wind_farms={"W": farm()})
    for kind, heading, cells in (
        ("wind", "site,power_mw", ["W", 10]),
        ("measured_wind", "site,power_mw", ["W", 30]),
        ("imbalance_prices", "price_eur_mwh", [100]),
    ):
        rows = [(time, *cells) for time in stamps(DAY, 2)]
        write_csv(two_days / f"inputs/{kind}/a.csv", f"time,{heading}", rows)
    figures = backtested(two_days)[0].loc["foresight"]
    settled_eur = 10 * (40 * 20 + 4 * 50 + 4 * 80) + 20 * 48 * 100
    assert figures[["profit_eur", "limit_eur"]].tolist() == pytest.approx([settled_eur] * 2, abs=1)
