"""Among equal plans, spill is the least and then the flattest."""

import pytest
from pytest import approx

from pipeline.day.inputs import Scenario
from pipeline.day.state import State
from tests.support.plans import (
    HM3_PER_HE,
    audited_plan,
    inputs_for,
    lake,
    levels,
    plan,
    plant,
    portfolio,
    worth,
)


def lowered(**more):
    """100 HE must leave, of which the turbine takes 10 an hour."""
    return lake(200, 150, end_max_hm3=50 * HM3_PER_HE, **more)


def dams(reservoirs, **more):
    """The portfolio's one plant stands apart."""
    idle = {"P": plant("dry")}
    return portfolio(reservoirs=reservoirs | {"dry": lake(0, 0)}, hydro_plants=idle, **more)


def spills(day, name="a"):
    return levels(day, name, "spill_m3s")


def test_what_an_end_target_spills_is_spread_over_the_day():
    day = plan(portfolio(reservoirs={"a": lowered()}, hydro_plants={"P": plant("a")}), [10] * 4)
    assert spills(day) == approx([15] * 4)
    assert worth(day) == approx(400)


def test_a_gate_is_as_even():
    fleet = dams({"a": lowered()}, gates={"g": {"from": "a"}})
    assert plan(fleet, [10] * 4).tables["gate_flows"]["flow_m3s"].tolist() == approx([25] * 4)


def test_the_peak_is_as_low_as_the_water_allows():
    """The lake has only 10 HE to give before the flood of the third hour."""
    fleet = dams({"a": lake(200, 10, end_max_hm3=0)})
    assert spills(plan(fleet, [0] * 4, inflows={"a": [0, 0, 100, 0]}))[2:] == approx([50, 50])


def test_a_lake_is_not_drawn_down_for_a_flood_that_may_not_come():
    fleet = dams({"a": lake(100, 80)})
    assert spills(plan(fleet, [0] * 4, inflows={"a": [10, 10, 30, 30]})) == approx([0, 0, 30, 30])


def test_once_it_overflows_a_lake_evens_its_inflow_out():
    fleet = dams({"a": lake(100, 100)})
    assert spills(plan(fleet, [0] * 4, inflows={"a": [10, 10, 10, 50]})) == approx([20] * 4)


def test_ponds_below_pass_it_on_as_evenly():
    reservoirs = {"a": lowered(spill={"to": "b"}), "b": lake(5, 5, spill={"to": "c"})}
    day = plan(dams(reservoirs | {"c": lake(0, 0)}), [0] * 4)
    assert [spills(day, name) for name in "abc"] == [approx([25] * 4)] * 3


def test_what_only_the_look_ahead_must_spill_stays_there():
    day = plan(dams({"a": lowered()}), [0] * 4, kept=2)
    assert spills(day) == approx([0, 0])


def test_an_excess_over_a_soft_limit_is_spread():
    reservoir = lowered(spill={"max_m3s": 5}, penalties={"spill.max_m3s": 2})
    day = plan(dams({"a": reservoir}), [0] * 4)
    assert spills(day) == approx([25] * 4)
    assert day.result["penalty_eur"] == approx(2 * 80)


def test_seepage_leaves_it_flat():
    day = plan(dams({"a": lowered(loss_share_day=0.01)}), [0] * 4)
    assert spills(day) == approx([25] * 4, abs=0.1)


def test_no_head_is_given_up_for_it():
    """A lake that is held high to the last hour makes more of the same water."""
    curve = {"volume_hm3": [0, 200 * HM3_PER_HE], "level_m": [108, 112]}
    fleet = portfolio(
        reservoirs={"a": lowered(level_curve=curve)},
        hydro_plants={"P": plant("a", head={"reference_m": 10, "tailwater_m": 100})},
    )
    assert spills(plan(fleet, [10] * 4, inflows={"a": 10})) == approx([0, 0, 0, 100], abs=1e-3)


@pytest.mark.parametrize("risk_weight", [0, 0.5])
def test_each_scenario_spills_evenly(risk_weight):
    fleet = portfolio(
        reservoirs={"a": lowered()},
        hydro_plants={"P": plant("a")},
        uncertainty={"risk_weight": risk_weight},
    )
    scenarios = [Scenario(0.5, [10.0] * 4, {"a": [m3s] * 4}, {}) for m3s in (0.0, 8.0)]
    day = audited_plan(fleet, inputs_for(fleet, [10] * 4).over(scenarios))
    assert [spills(own) for own in day.scenarios] == [approx([15] * 4), approx([23] * 4)]


def test_a_state_without_spill_opens_and_passes_the_audit():
    fleet = dams({"a": lake(0, 0)})
    first = plan(fleet, [0] * 2, inflows={"a": 7})
    assert first.closing.spill_m3s["a"] == approx(7)
    stored = State.model_validate_json(first.closing.model_dump_json(exclude={"spill_m3s"}))
    second = plan(fleet, [0] * 2, stored, inflows={"a": 3})
    assert (second.opening.spill_m3s, second.closing.spill_m3s["a"]) == ({}, approx(3))


def test_water_that_must_be_on_its_way_at_midnight_leaves_evenly_within_its_delay():
    """Water is worth more in the pond, which takes only the 4 HE that it must release."""
    pond = lake(10, 10, min_release_m3s=1, water_value_eur_he=1)
    reservoirs = {"a": lowered(spill={"to": "b", "delay_minutes": 120}), "b": pond}
    day = plan(dams(reservoirs, planning={"prices": "forecast"}), [0] * 4)
    assert spills(day)[2:] == approx([(150 - 4) / 2] * 2)
