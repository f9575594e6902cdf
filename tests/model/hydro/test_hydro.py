"""Each expected value is worked out by hand from the figures in its test."""

import pytest
from pytest import approx

from pipeline.basics.errors import HeadraceError
from tests.support.plans import by_interval, curve, lake, levels, plan, plant, portfolio, worth


def one_lake(reservoir, hydro_plant, **more):
    return portfolio(reservoirs={"a": reservoir}, hydro_plants={"A": hydro_plant}, **more)


def test_scarce_water_goes_to_the_best_prices():
    day = plan(one_lake(lake(100, 15), plant("a")), [10, 30, 20])
    assert by_interval(day, "A") == approx([0, 10, 5])
    assert levels(day, "a") == approx([15, 5, 0])
    assert day.result["profit_eur"] == approx(400)


def test_a_unit_never_runs_below_its_minimum():
    day = plan(one_lake(lake(100, 13), plant("a", (6, 10), (6, 10))), [30, 20])
    assert by_interval(day, "A") == approx([7, 6])


def test_identical_units_share_the_flow_on_a_concave_curve():
    day = plan(one_lake(lake(100, 12), plant("a", (2, 6, 10), (2, 8, 10), count=2)), [10])
    assert day.tables["schedule"]["power_mw"].tolist() == approx([8, 8])


def test_on_a_convex_curve_one_unit_takes_all():
    day = plan(one_lake(lake(100, 10), plant("a", (2, 6, 10), (1, 3, 10), count=2)), [10])
    assert day.tables["schedule"]["flow_m3s"].tolist() == approx([10, 0])


def test_forced_flow_at_a_negative_price_stays_on_the_curve():
    # Filling the flat segment first would give 4 MW for these 6 m3/s.
    weir = lake(0, 0, spill={"max_m3s": 0})
    day = plan(one_lake(weir, plant("a", (2, 6, 10), (2, 8, 10))), [-10], inflows={"a": 6})
    assert by_interval(day, "A") == approx([8])


def test_two_units_forced_at_a_negative_price_load_unequally():
    # 6 + 6 m3/s give 16 MW; 10 + 2 give 12 MW, the least that is on the curve.
    weir, units = lake(0, 0, spill={"max_m3s": 0}), plant("a", (2, 6, 10), (2, 8, 10), count=2)
    day = plan(one_lake(weir, units), [-10], inflows={"a": 12})
    assert day.tables["schedule"]["power_mw"].tolist() == approx([10, 2])


def test_run_of_river_spills_the_excess_and_at_negative_prices():
    day = plan(one_lake(lake(0, 0), plant("a")), [10, -10], inflows={"a": 14})
    assert levels(day, "a", "spill_m3s") == approx([4, 14])


def test_nothing_is_spilled_for_no_gain():
    day = plan(one_lake(lake(20, 10), plant("a")), [-1, -1, -1], inflows={"a": 4})
    assert levels(day, "a", "spill_m3s") == approx([0, 0, 2])


def test_a_pump_cycle_earns_the_spread_less_losses():
    storage = plant("a", pumps=curve([8], [10]))
    day = plan(one_lake(lake(100, 0), storage), [10, 50])
    assert by_interval(day, "A") == approx([-10, 8])
    assert by_interval(day, "A", "flow_m3s") == approx([-8, 8])
    assert day.result["profit_eur"] == approx(300)


def test_a_plant_does_not_burn_power_by_pumping_and_generating_at_once():
    storage = plant("a", pumps=curve([8], [10]))
    day = plan(one_lake(lake(0, 0, spill={"max_m3s": 0}), storage), [-100])
    assert day.result["profit_eur"] == 0


def test_a_pump_paid_to_run_stays_on_its_curve():
    storage = plant("a", pumps=curve([2, 6, 10], [3, 8, 16]))
    day = plan(one_lake(lake(6, 0, spill={"max_m3s": 0}), storage), [-10])
    assert by_interval(day, "A") == approx([-8])


def test_pumps_draw_on_the_lower_reservoir_without_delay():
    fleet = portfolio(
        reservoirs={"a": lake(100, 0), "b": lake(100, 5)},
        hydro_plants={"A": plant("a", to="b", delay_minutes=120, pumps=curve([0, 8], [0, 10]))},
    )
    day = plan(fleet, [1, 50])
    assert levels(day, "a") == approx([5, 0])
    assert levels(day, "b") == approx([0, 0])


def cascade(delay_minutes, minutes=60, future=0, **more):
    return portfolio(
        market={"interval_minutes": minutes},
        planning={"future_price_eur_mwh": future},
        reservoirs={"a": lake(0, 0), "b": lake(0, 0)},
        hydro_plants={
            "A": plant("a", to="b", delay_minutes=delay_minutes, **more),
            "B": plant("b", power_mw=(0, 20)),
        },
    )


@pytest.mark.parametrize(
    ("delay_minutes", "minutes", "arriving_m3s"),
    [(80, 60, [0, 4, 2, 0]), (60, 60, [0, 6, 0, 0]), (20, 15, [0, 4, 2, 0]), (5, 30, [5, 1, 0, 0])],
)
def test_a_delay_splits_the_flow_in_proportion(delay_minutes, minutes, arriving_m3s):
    day = plan(cascade(delay_minutes, minutes), [10] * 4, inflows={"a": [6, 0, 0, 0]})
    assert by_interval(day, "B", "flow_m3s") == approx(arriving_m3s)


def test_the_initial_flow_arrives_until_the_delay_is_over():
    day = plan(cascade(90, initial_flow_m3s=8), [10] * 3)
    assert by_interval(day, "B", "flow_m3s") == approx([8, 4, 0])


def test_travelling_water_is_valued_and_arrives_on_later_days():
    fleet = cascade(270, future=30)
    first = plan(fleet, [10, 10], inflows={"a": [6, 0]})
    assert first.result["end_water_value_eur"] == approx(6 * 2 * 30)
    second = plan(fleet, [10, 10], first.closing)
    third = plan(fleet, [10, 10], second.closing)
    assert by_interval(second, "B", "flow_m3s") + by_interval(third, "B", "flow_m3s") == approx(
        [0, 0, 3, 3]
    )


def test_travelling_water_survives_a_change_of_interval_length():
    first = plan(cascade(30), [10], inflows={"a": 6})
    second = plan(cascade(30, minutes=15), [10] * 3, first.closing)
    assert by_interval(second, "B", "flow_m3s") == approx([6, 6, 0])


def test_water_is_worth_every_plant_that_it_will_still_pass():
    fleet = portfolio(
        planning={"future_price_eur_mwh": 40},
        reservoirs={"a": lake(100, 10), "b": lake(100, 20), "c": lake(100, 30)},
        hydro_plants={
            "A": plant("a", to="c"),
            "B": plant("b", power_mw=(0, 30), to="c"),
            "C": plant("c", power_mw=(0, 5)),
        },
    )
    assert worth(plan(fleet, [1])) == approx(40 * (10 * 1.5 + 20 * 3.5 + 30 * 0.5))


def test_spill_takes_its_own_route_delay_and_cost():
    spill = {"to": "c", "delay_minutes": 60, "cost_eur_he": 2, "initial_flow_m3s": 1}
    fleet = portfolio(
        reservoirs={"a": lake(0, 0, spill=spill), "b": lake(100, 0), "c": lake(100, 0)},
        hydro_plants={"A": plant("a", to="b")},
    )
    day = plan(fleet, [10, 10], inflows={"a": [14, 0]})
    assert (levels(day, "b"), levels(day, "c")) == (approx([10, 10]), approx([1, 5]))
    assert day.result["profit_eur"] == approx(100 - 8)


def test_a_lower_reservoir_evens_out_the_peak_through_its_gate():
    fleet = portfolio(
        reservoirs={"a": lake(100, 100), "b": lake(4, 3, spill={"max_m3s": 0})},
        hydro_plants={"A": plant("a", to="b")},
        gates={"weir": {"from": "b", "min_m3s": 2, "max_m3s": 3}},
    )
    day = plan(fleet, [1, 50])
    assert by_interval(day, "A") == approx([0, 7])
    assert day.tables["gate_flows"]["flow_m3s"].tolist() == approx([3, 3])


def test_river_flow_limits_bound_turbines_and_spill_together():
    reservoir = lake(100, 50, min_release_m3s=3, max_release_m3s=7)
    day = plan(one_lake(reservoir, plant("a")), [-5, 50])
    assert levels(day, "a", "release_m3s") == approx([3, 7])
    assert levels(day, "a", "spill_m3s") == approx([3, 0])


def test_look_ahead_keeps_water_for_tomorrow_and_stores_only_today():
    day = plan(one_lake(lake(100, 14), plant("a")), [10, 20, 90], kept=2)
    assert by_interval(day, "A") == approx([0, 4])
    assert day.closing.volume_he == {"a": approx(10)}
    assert day.result["profit_eur"] == approx(80)


def test_an_impossible_day_is_an_error():
    with pytest.raises(HeadraceError, match="2025-01-06: no plan"):
        plan(one_lake(lake(100, 5, min_release_m3s=3), plant("a")), [10, 10])
