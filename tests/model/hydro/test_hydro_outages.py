"""An outage lifts only as much of a flow ramp as it forces."""

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.planning.warnings import plan_warnings
from pipeline.trading.desk import bid_day, replan_day
from tests.support.bids import bid, cleared, desk, flat, missed_mw
from tests.support.calls import held_mw, sold
from tests.support.plans import (
    DAY,
    audited_plan,
    by_interval,
    curve,
    inputs_for,
    lake,
    levels,
    plan,
    plant,
    portfolio,
)

RAMP = {"ramp_m3s_h": 10}
CLOSED = {"release_ramp_m3s_h": 10, "spill": {"max_m3s": 0}}


def outage(hour, **more):
    return {"plant": "H", "from": f"{DAY} {hour:02d}:00", "until": DAY, **more}


def dam(outages, keys=RAMP, pond=None, **sections):
    """Two turbines of 50 MW at 1 MW per m3/s, in full flow. Water is worth 20 EUR/MWh."""
    own = plant("L", (0, 50), (0, 50), 2, initial_flow_m3s=100) | keys
    return portfolio(
        planning={"future_price_eur_mwh": 20},
        reservoirs={"L": lake(9000, 5000, **(pond or {}))},
        hydro_plants={"H": own},
        outages=outages,
        **sections,
    )


def flows_m3s(day):
    return by_interval(day, "H", "flow_m3s")


@pytest.mark.parametrize(
    ("out", "due_m3s"),
    [
        (outage(1), [100, 0, 0]),
        (outage(0), [0, 0, 0]),
        (outage(1, max_mw=99), [100, 90, 80]),
        (outage(1, max_mw=40), [100, 40, 30]),
        (outage(0, max_mw=40), [40, 30, 20]),
        (outage(1, unit="turbine 2"), [100, 50, 40]),
    ],
)
def test_the_flow_falls_no_faster_than_it_is_forced_to(out, due_m3s):
    assert flows_m3s(plan(dam([out]), [90, 0, 0])) == approx(due_m3s)


def test_after_an_outage_the_flow_rises_by_its_ramp():
    fleet = dam([outage(0, until=f"{DAY} 01:00")])
    assert flows_m3s(plan(fleet, [90] * 3)) == approx([0, 10, 20])


@pytest.mark.parametrize(
    ("turbines", "initial_m3s", "out", "due_m3s"),
    [
        # Two units at their minimum make 20 MW from 40 m3/s, and 6 MW more take 4.5 m3/s.
        (curve([20, 50], [10, 50], 2), 100, {"max_mw": 26}, 44.5),
        (curve([20, 50], [10, 50], 2), 100, {"max_mw": 9}, 0),
        (curve([0, 100], [0, 100], forbidden_mw=[[30, 60]]), 100, {"max_mw": 50}, 30),
        # The large unit cannot take over 15 m3/s.
        (curve([10, 20], [10, 20]) + curve([60, 90], [60, 90]), 15, {"unit": "turbine 1"}, 0),
    ],
)
def test_it_falls_to_the_most_that_the_turbines_can_pass(turbines, initial_m3s, out, due_m3s):
    keys = RAMP | {"turbines": turbines, "initial_flow_m3s": initial_m3s}
    assert flows_m3s(plan(dam([outage(0, **out)], keys), [0])) == approx([due_m3s])


def test_a_higher_head_passes_less_at_a_derating():
    pond = {"level_curve": {"volume_hm3": [0, 40], "level_m": [125, 125.0001]}}
    keys = RAMP | {"head": {"reference_m": 100, "tailwater_m": 0}}
    day = plan(dam([outage(0, max_mw=50)], keys, pond), [0])
    assert flows_m3s(day) == approx([0.999 * 50 / 1.25], rel=1e-5)


def test_a_soft_ramp_is_charged_in_full():
    day = plan(dam([outage(0)], RAMP | {"penalties": {"ramp_m3s_h": 3}}), [0])
    assert day.result["penalty_eur"] == approx(3 * 90)


@pytest.mark.parametrize(
    ("spill_m3s", "hour", "due_m3s", "warning"),
    [
        (None, 0, [90, 80, 70], None),
        (0, 0, [0, 0, 0], "by 100 m3/s at 00:00"),
        (35, 0, [35, 25, 15], "by 65 m3/s at 00:00"),
        (0, 2, [90, 80, 0], "by 80 m3/s at 02:00"),
        # The spillway can take over from 85 m3/s at most.
        (75, 2, [95, 85, 75], None),
    ],
)
def test_the_release_ramp_gives_way_last(spill_m3s, hour, due_m3s, warning):
    fleet = dam([outage(hour)], {}, CLOSED | {"spill": {"max_m3s": spill_m3s}})
    day = plan(fleet, [900] * 3)
    assert levels(day, "L", "release_m3s") == approx(due_m3s)
    assert [warning in line for line in plan_warnings(fleet, day)] == [True] * bool(warning)


@pytest.mark.parametrize(("keys", "pond"), [(RAMP, None), ({}, CLOSED)])
def test_a_forced_fall_leaves_no_down_reserve(keys, pond):
    reserves = {"down": sold("down", response_minutes=60)}
    day = plan(dam([outage(0, max_mw=40)], keys, pond, reserves=reserves), [50, 50])
    assert (flows_m3s(day), held_mw(day)) == (approx([40, 40]), approx([0, 10]))


@pytest.mark.parametrize(("keys", "pond"), [(RAMP, None), ({}, CLOSED), (RAMP, CLOSED)])
def test_a_plant_that_trips_at_full_flow_is_planned_again(keys, pond):
    before, after = dam([], keys, pond), dam([outage(2)], keys, pond)
    inputs = inputs_for(before, [90] * 4)
    day = replan_day(after, inputs, None, bid_day(before, inputs, None), 2)
    assert audit_day(after, inputs, day, None) == []
    assert flows_m3s(day) == approx([100, 100, 0, 0])


@pytest.mark.parametrize(("keys", "pond"), [(RAMP, None), ({}, CLOSED)])
def test_curves_around_a_forced_fall_can_be_delivered(keys, pond):
    fleet = dam([outage(1, max_mw=40)], keys, pond)
    fleet = desk(20, **{k: getattr(fleet, k) for k in ("reservoirs", "hydro_plants", "outages")})
    inputs, offer = bid(fleet, flat(10, 60, 90, count=3))
    day = cleared(fleet, inputs, offer, [90] * 3)
    assert flows_m3s(day) == approx([90 if pond else 100, 40, 40])
    assert missed_mw(day).max() < 0.11


def test_a_derating_under_a_falling_head_is_planned_again_twice():
    pond = {"level_curve": {"volume_hm3": [0, 40], "level_m": [80, 120]}}
    keys = RAMP | {"head": {"reference_m": 100, "tailwater_m": 0}}
    before, after = dam([], keys, pond), dam([outage(2, max_mw=49)], keys, pond)
    inputs = inputs_for(before, [90] * 4)
    day = bid_day(before, inputs, None)
    for interval in (2, 3):
        day = replan_day(after, inputs, None, day, interval)
        assert audit_day(after, inputs, day, None) == []
        assert by_interval(day, "H")[2] == approx(49, abs=0.06)


@pytest.mark.parametrize("out", [{"max_mw": 99}, {"max_mw": 40}, {"unit": "turbine 1"}])
@pytest.mark.parametrize(
    ("keys", "pond", "fault"), [(RAMP, None, "flow ramp"), ({}, CLOSED, "release ramp")]
)
def test_the_audit_refuses_a_fall_that_nothing_forces(keys, pond, fault, out):
    loose = dam([outage(1, **out)], {})
    inputs = inputs_for(loose, [900, 0])
    day = audited_plan(loose, inputs)
    assert fault in " ".join(audit_day(dam([outage(1, **out)], keys, pond), inputs, day, None))
