"""What water left at the end is worth: joint cuts, and auto in a cascade."""

from dataclasses import replace

import pandas as pd
import pytest

from pipeline.audit.day import audit_day
from pipeline.day.water_cuts import WATER_ORIGIN, Cuts
from tests.support.plans import (
    audited_plan,
    by_interval,
    inputs_for,
    lake,
    levels,
    plant,
    portfolio,
)

# Recent prices from 0 to 75, so a store's tenths are worth 75, 75, 65, 55, ... 5 and 0 EUR/MWh.
RECENT = [0, 75]


def cascade(lake_he=45_000, pond_he=50, price="auto", delay_minutes=0, **pond):
    return portfolio(
        planning={"future_price_eur_mwh": price},
        reservoirs={"lake": lake(99_900, lake_he), "pond": lake(100, pond_he, **pond)},
        hydro_plants={
            "Upper": plant("lake", to="pond", delay_minutes=delay_minutes),
            "Lower": plant("pond", (0, 30), (0, 60)),
        },
    )


def under_auto(fleet, prices):
    inputs = replace(inputs_for(fleet, prices), price_levels_eur_mwh=RECENT)
    return inputs, audited_plan(fleet, inputs)


@pytest.mark.parametrize("pond_he", [30, 95])
def test_a_ponds_water_has_the_lakes_price_however_full_the_pond_is(pond_he):
    """The river is 45 % full, which is 45 EUR/MWh."""
    _, planned = under_auto(cascade(pond_he=pond_he), [44])
    assert by_interval(planned, "Lower") == [0]
    assert levels(planned, "pond", "water_value_eur_he") == pytest.approx([2 * 45])
    assert levels(planned, "lake", "water_value_eur_he") == pytest.approx([3 * 45])


def test_a_full_lake_is_not_spilled_into_an_empty_one():
    fleet = portfolio(
        planning={"future_price_eur_mwh": "auto"},
        reservoirs={"high": lake(10_000, 8_500), "low": lake(10_000, 500)},
        hydro_plants={"A": plant("high", to="low"), "B": plant("low", (0, 10), (0, 50))},
    )
    _, planned = under_auto(fleet, [1])
    assert levels(planned, "high", "release_m3s") == [0]


@pytest.mark.parametrize(("price", "left_he"), [(82, 20), (83, 0)])
def test_a_pond_keeps_its_lowest_fifth_for_a_peak(price, left_he):
    """That fifth takes 45 EUR/MWh, and the 37.5 by which the highest price tops the median."""
    _, planned = under_auto(cascade(delay_minutes=600), [price] * 3)
    assert levels(planned, "pond")[-1] == pytest.approx(left_he)


@pytest.mark.parametrize(("price", "left_he"), [("auto", 2 * (4 + 1)), ("given", 10), (45, 0)])
def test_a_pond_keeps_its_minimum_release_until_water_can_arrive(price, left_he):
    fleet = cascade(price=price, delay_minutes=240, min_release_m3s=2)
    inputs = with_cuts(fleet, [900] * 3, *[(0, [(0, 90, 60)])] * (price == "given"))
    planned = audited_plan(fleet, replace(inputs, price_levels_eur_mwh=RECENT))
    assert levels(planned, "pond")[-1] == pytest.approx(left_he)


def test_a_minimum_release_is_fed_in_time_however_long_prices_stay_low():
    """Each day would rather leave the sending of water to the next, when it is too late."""
    fleet = portfolio(
        planning={"future_price_eur_mwh": "auto"},
        reservoirs={
            "lake": lake(99_900, 45_000),
            "high": lake(200, 40),
            "low": lake(200, 40, min_release_m3s=2),
        },
        hydro_plants={
            "A": plant("lake", (0, 10), (0, 100), to="high", delay_minutes=480),
            "B": plant("high", to="low", delay_minutes=240),
            "C": plant("low"),
        },
    )
    inputs, state = replace(inputs_for(fleet, [1] * 24), price_levels_eur_mwh=RECENT), None
    for _ in range(5):
        state = audited_plan(fleet, inputs, state).closing
    assert state.volume_he["high"] + state.volume_he["low"] == pytest.approx(2 * (8 + 4 + 1))


def test_only_an_older_day_may_price_each_reservoir_by_its_own_fill():
    fleet = cascade(lake_he=9_990, pond_he=95)
    inputs, planned = under_auto(fleet, [0])
    assert planned.result["end_water_value_eur"] == pytest.approx(75 * (9_990 + 2 * 10_085))
    own_fill_eur = 75 * 3 * 9_990 + 2 * 10 * (75 + 75 + 65 + 55 + 45 + 35 + 25 + 15 + 5)
    older = planned.with_result(end_water_value_eur=own_fill_eur, horizon_value_eur=own_fill_eur)

    def faults(origins):
        tables = older.tables | {"provenance": pd.DataFrame({"origin": origins})}
        return audit_day(fleet, inputs, replace(older, tables=tables), None)

    assert not faults(["portfolio"])
    assert "end_water_value_eur" in faults(["portfolio", WATER_ORIGIN])[0]


def with_cuts(fleet, prices, *sets):
    """Each set is its hour, and its planes."""
    inputs = inputs_for(fleet, prices)
    cuts = [
        Cuts(
            int(inputs.timeline.edges_s[0]) + 3600 * hour,
            ["lake", "pond"],
            [plane[0] for plane in planes],
            [list(plane[1:]) for plane in planes],
        )
        for hour, planes in sets
    ]
    return replace(inputs, water_cuts=cuts)


def test_the_day_sells_down_to_the_kink_of_a_joint_cut():
    """Above 140 HE in all, an HE in the pond is worth 20 EUR, and below 120. It sells for 100."""
    fleet = cascade(lake_he=100, price="given")
    planes = [(0, 200, 120), (14_000, 100, 20)]
    planned = audited_plan(fleet, with_cuts(fleet, [50], (0, planes)))
    assert levels(planned, "pond") == pytest.approx([40])
    assert planned.result["end_water_value_eur"] == pytest.approx(100 * 200 + 40 * 120)


@pytest.mark.parametrize(("hours", "eur_he"), [((0, 4), 30), ((-9, -5), 60), ((2, 6), 20)])
def test_cuts_are_interpolated_in_time_and_hold_beyond_their_dates(hours, eur_he):
    fleet = cascade(lake_he=0, price="given")
    sets = zip(hours, ([(0, 90, 20)], [(0, 90, 60)]), strict=True)
    planned = audited_plan(fleet, with_cuts(fleet, [1], *sets))
    assert planned.result["end_water_value_eur"] == pytest.approx(50 * eur_he)


def test_water_on_its_way_counts_in_the_cut_at_its_destination():
    fleet = cascade(lake_he=10, pond_he=0, price="given", delay_minutes=600)
    planned = audited_plan(fleet, with_cuts(fleet, [20], (0, [(0, 90, 80)])))
    assert planned.result["end_water_value_eur"] == pytest.approx(10 * 80)


def test_the_audit_notices_a_reservoir_without_cuts():
    fleet = cascade(price="given")
    inputs = with_cuts(fleet, [1], (0, [(0, 0, 0)]))
    planned = audited_plan(fleet, inputs)
    assert "water cuts" in audit_day(fleet, replace(inputs, water_cuts=[]), planned, None)[0]


def test_a_lake_does_not_spill_all_at_once_for_a_little_head():
    """The pond is to gain 240 HE more than the upper turbine can bring it."""
    levels_m = {"volume_hm3": [0, 400], "level_m": [100, 110]}
    fleet = portfolio(
        planning={"future_price_eur_mwh": "auto"},
        reservoirs={
            "lake": lake(99_900, 45_000, level_curve=levels_m),
            "pond": lake(1000, 0, end_min_hm3=480 * 0.0036),
        },
        hydro_plants={
            "Upper": plant("lake", to="pond", head={"reference_m": 100, "tailwater_m": 0}),
            "Lower": plant("pond", (0, 30), (0, 60)),
        },
    )
    _, planned = under_auto(fleet, [20] * 24)
    assert sum(levels(planned, "lake", "spill_m3s")) == pytest.approx(240)
    assert max(levels(planned, "lake", "release_m3s")) <= 30 + 1e-6
