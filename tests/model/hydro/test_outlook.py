"""The coarse part of the look-ahead, against hand calculations and solves in full detail."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pipeline.day.water_cuts import Cuts
from tests.support.outlooks import PEAK_TOMORROW, pond, week_inputs
from tests.support.plans import (
    HM3_PER_HE,
    audited_plan,
    by_interval,
    curve,
    inputs_for,
    lake,
    levels,
    plant,
    portfolio,
)

approx = pytest.approx


def week(fleet, prices, *more, **options):
    return audited_plan(fleet, week_inputs(fleet, prices, *more, **options))


def value_eur(planned):
    return planned.result["horizon_value_eur"]


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_pond_keeps_what_tomorrows_peak_can_take(minutes):
    planned = week(pond(market={"interval_minutes": minutes}), PEAK_TOMORROW)
    assert levels(planned, "pond")[-1] == approx(40)
    assert value_eur(planned) == approx(60 * 30 + 40 * 90, abs=0.1)
    assert planned.tables["value_parts"]["lookahead_value_eur"][0] == approx(3600, abs=0.1)
    assert planned.result["lookahead_hours"] == 24


def test_water_is_sent_two_days_before_the_peak_that_it_serves():
    fleet = portfolio(
        reservoirs={"upper": lake(100, 100), "lower": {"max_hm3": 0}},
        hydro_plants={
            "Top": plant("upper", power_mw=(0, 1), to="lower", delay_minutes=2880),
            "Foot": plant("lower"),
        },
    )
    planned = week(fleet, [10] * 56 + [90] * 4 + [10] * 12 + [20] * 24)
    assert by_interval(planned, "Top", "flow_m3s") == approx([0] * 8 + [10] * 4 + [0] * 12)
    assert value_eur(planned) == approx(40 * (1 + 90) + 60 * (1 + 20), abs=0.1)


@pytest.mark.parametrize(
    ("changes", "kept_he"),
    [
        (
            {
                "outages": [
                    {"plant": "Dam", "from": "2025-01-07T08:00", "until": "2025-01-07T09:00"}
                ]
            },
            30,
        ),
        ({"dam": {"max_daily_hm3": {"by_date": {"01-01": 1, "01-07": 25 * HM3_PER_HE}}}}, 25),
        ({"reservoir": {"min_hm3": {"by_date": {"01-01": 0, "01-07": 15 * HM3_PER_HE}}}}, 55),
        ({"reservoir": {"max_hm3": {"by_date": {"01-01": 1, "01-07": 15 * HM3_PER_HE}}}}, 15),
        ({"reservoir": {"min_release_m3s": {"by_date": {"01-01": 0, "01-07": 1}}}}, 60),
        ({"reservoir": {"max_release_m3s": {"by_date": {"01-01": 10, "01-07": 3}}}}, 12),
        ({"reservoir": {"end_min_hm3": 20 * HM3_PER_HE}}, 60),
        ({"market": {"max_sale_mw": 6}}, 24),
        ({"market": {"max_sale_mw": 6}, "contracts": {"load": {"mw": 2}}}, 32),
        ({"grid_connections": {"line": {"max_export_mw": 5}}}, 20),
        ({"commissioned": {"Dam": "2025-01-07"}}, 100),
    ],
)
def test_tomorrows_limits_decide_what_is_kept(changes, kept_he):
    planned = week(pond(**changes), PEAK_TOMORROW)
    assert levels(planned, "pond")[-1] == approx(kept_he)


@pytest.mark.parametrize(
    "limit", [{"end_min_level_m": 102}, {"min_level_m": {"by_date": {"01-01": 100, "01-07": 102}}}]
)
def test_a_limit_in_metres_holds_tomorrow(limit):
    levels_m = {"level_curve": {"volume_hm3": [0, 100 * HM3_PER_HE], "level_m": [100, 110]}}
    assert levels(week(pond(reservoir=levels_m | limit), PEAK_TOMORROW), "pond")[-1] == approx(60)


def test_a_spill_ramp_opens_the_spillway_today_for_tomorrows_flood():
    """The spillway cannot open fast enough, so today ends with all of its inflow spilled."""
    fleet = pond(reservoir={"max_hm3": 0, "initial_hm3": 0, "spill": {"ramp_m3s_h": 4}})
    inputs = week_inputs(fleet, PEAK_TOMORROW, {"pond": 3})
    flood = replace(inputs.outlook, inflow_m3s={"pond": [99.0] * 24})
    planned = audited_plan(fleet, replace(inputs, outlook=flood))
    assert levels(planned, "pond", "spill_m3s") == approx([0] * 23 + [3])


def test_a_unit_that_is_out_tomorrow_makes_nothing_then():
    outage = {"plant": "Dam", "unit": "turbine 2"}
    outage |= {"from": "2025-01-07T00:00", "until": "2025-01-08T00:00"}
    dam = {"turbines": curve([2, 4, 5], [1.5, 4, 4.9], count=2)}
    planned = week(pond(dam=dam, outages=[outage]), PEAK_TOMORROW)
    assert levels(planned, "pond")[-1] == approx(20)


def test_a_ramp_runs_on_over_midnight():
    """The first step of two hours may lie 2 m3/s above today's last hour."""
    fleet = pond(reservoir=lake(1000, 1000), dam={"ramp_m3s_h": 1})
    flows_m3s = by_interval(week(fleet, [-1] * 24 + [90] * 24), "Dam", "flow_m3s")
    assert flows_m3s[-3:] == approx([6, 7, 8])


def test_a_pump_that_runs_tomorrow_night_frees_todays_water():
    prices = [30] * 24 + [10] * 8 + [90] * 4 + [10] * 12
    planned = week(pond(dam={"pumps": curve([0, 10], [0, 12])}), prices)
    assert levels(planned, "pond")[-1] == approx(0)
    assert value_eur(planned) == approx(100 * 30 + 40 * (90 - 12), abs=0.1)


def test_the_outlook_has_the_head_that_the_day_opens_with():
    reservoir = {"level_curve": {"volume_hm3": [0, 100 * HM3_PER_HE], "level_m": [100, 120]}}
    fleet = pond(reservoir=reservoir, dam={"head": {"reference_m": 100, "tailwater_m": 0}})
    assert value_eur(week(fleet, [-5] * 24 + [0] * 8 + [90] * 4)) == approx(48 * 90, abs=0.1)


def test_a_target_of_the_default_outlook_stays_at_midnight():
    fleet = pond(reservoir={"end_min_hm3": 70 * HM3_PER_HE})
    planned = week(fleet, PEAK_TOMORROW, has_end_targets=False)
    assert levels(planned, "pond")[-1] == approx(70)
    assert value_eur(planned) == approx(30 * 30 + 40 * 90 + 30 * 10, abs=0.1)


def test_water_is_valued_once_and_at_the_outlooks_end():
    fleet = pond({"future_price_eur_mwh": "given"})
    inputs = week_inputs(fleet, PEAK_TOMORROW)
    midnight_s = int(inputs.timeline.edges_s[-1])
    cuts = [Cuts(midnight_s + n * 86400, ["pond"], [0], [[eur]]) for n, eur in ((0, 5), (2, 95))]
    planned = audited_plan(fleet, replace(inputs, water_cuts=cuts))
    assert value_eur(planned) == approx(40 * 90 + 60 * 50, abs=0.1)
    assert planned.result["end_water_value_eur"] == approx(100 * 5)


@pytest.mark.parametrize(
    "reservoir",
    [
        {"min_release_m3s": {"by_date": {"01-01": 0, "01-07": 50}}},
        {"loss_m3s": {"by_date": {"01-01": 0, "01-07": 50}}},
        {"min_hm3": {"by_date": {"01-01": 0, "01-07": 5}}, "max_hm3": [1] * 24},
        {"end_min_hm3": 5},
    ],
)
def test_what_tomorrow_cannot_keep_saves_water_and_stops_nothing(reservoir):
    planned = week(pond(reservoir=reservoir), PEAK_TOMORROW)
    assert levels(planned, "pond")[-1] == approx(100)
    assert planned.tables["breaches"].empty


@pytest.mark.parametrize(
    "spill",
    [
        {"max_m3s": 1},
        {"capacity": {"volume_hm3": [0.2, 100 * HM3_PER_HE], "flow_m3s": [0, 1]}},
    ],
)
def test_a_flood_that_tomorrow_cannot_pass_draws_the_pond_down(spill):
    fleet = pond({"future_price_eur_mwh": 80}, reservoir={"spill": spill})
    inputs = week_inputs(fleet, PEAK_TOMORROW)
    flood = replace(inputs.outlook, inflow_m3s={"pond": [99.0] * 24})
    planned = audited_plan(fleet, replace(inputs, outlook=flood))
    assert levels(planned, "pond")[-1] == approx(0)
    assert planned.tables["breaches"].empty


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 29), 23), (date(2025, 10, 25), 25)])
def test_a_day_on_which_the_clock_changes_has_its_own_hours_and_one_quota(day, hours):
    def worth_eur(**dam):
        fleet = pond(market={"first_day": day}, reservoir=lake(9000, 9000), dam=dam)
        return value_eur(week(fleet, [-1] * 24 + [50] * hours + [20] * 24, day=day))

    assert worth_eur() == approx(10 * (50 * hours + 20 * 24), abs=0.1)
    assert worth_eur(max_daily_hm3=100 * HM3_PER_HE) == approx(100 * 70, abs=0.1)


def test_a_day_that_is_half_in_detail_has_one_quota():
    fleet = pond(reservoir=lake(9000, 9000), dam={"max_daily_hm3": 100 * HM3_PER_HE})
    assert value_eur(week(fleet, [-1] * 24 + [50] * 24, detail_hours=12)) == approx(5000, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_week_of_prices_that_hold_for_whole_steps_is_worth_what_full_detail_finds(seed):
    random = np.random.default_rng(seed)
    prices = np.repeat(random.uniform(-10, 100, 24), 8)
    fleet = portfolio(
        planning={"future_price_eur_mwh": 45},
        reservoirs={
            "a": lake(900, 400),
            "b": lake(120, 60, min_release_m3s=1),
            "c": lake(50, 10),
        },
        hydro_plants={
            "A": plant("a", (0, 6, 9), (0, 6, 8), to="b", delay_minutes=2880, initial_flow_m3s=3),
            "B": plant("b", (0, 12), (0, 7), to="c", delay_minutes=480, max_daily_hm3=0.7),
            "C": plant("c", (0, 8, 14), (0, 16, 25)),
        },
    )
    inflows = {"a": 4, "b": 1, "c": 0.5}
    detail = audited_plan(fleet, inputs_for(fleet, prices, inflows, kept=24))
    assert value_eur(week(fleet, prices, inflows)) == approx(value_eur(detail), abs=0.5)


def test_long_steps_do_not_leave_tomorrow_without_its_minimum_release():
    """In steps of 2 hours, half of what takes 3 would seem to arrive after 2."""
    fleet = portfolio(
        planning={"future_price_eur_mwh": 45},
        reservoirs={"lake": lake(9000, 5000), "pond": lake(100, 50, min_release_m3s=2)},
        hydro_plants={"A": plant("lake", to="pond", delay_minutes=180), "B": plant("pond")},
    )
    today = week(fleet, [10] * 24 + [40] * 24)
    assert levels(today, "pond")[-1] == approx(2 * (3 + 1))
    audited_plan(fleet, inputs_for(fleet, [40] * 24), today.closing)


def test_a_pond_is_not_filled_by_a_surge_where_an_even_release_earns_as_much():
    """The lower plant takes 10 m3/s all week, and the upper one 4 of them."""
    fleet = portfolio(
        planning={"future_price_eur_mwh": 20},
        reservoirs={"lake": lake(9000, 9000), "pond": lake(1000, 0)},
        hydro_plants={"A": plant("lake", (0, 4), (0, 0.1), to="pond"), "B": plant("pond")},
    )
    planned = week(fleet, [50] * 192)
    assert levels(planned, "lake", "spill_m3s") == approx([6] * 24)


def test_a_flood_far_above_the_turbines_leaves_evenly():
    """The pond must lose 720 HE beside its inflow, whose water is worth nothing."""
    fleet = pond(reservoir=lake(1000, 1000, end_max_hm3=280 * HM3_PER_HE))
    planned = week(fleet, [30] * 48, {"pond": 20}, has_end_targets=False)
    assert levels(planned, "pond", "release_m3s") == approx([50] * 24)


def test_water_that_can_be_spilled_for_nothing_is_worth_no_less():
    fleet = pond(reservoir=lake(1000, 1000))
    planned = week(fleet, [30] * 48, {"pond": 200})
    assert levels(planned, "pond", "water_value_eur_he") == approx([0] * 24)
