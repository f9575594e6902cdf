"""The net head, by hand: tailwater, the waterway's loss, and what they do to reserve."""

import pytest
from pydantic import ValidationError
from pytest import approx

from pipeline.audit.day import audit_day
from tests.support.calls import faults_with_more_reserve, held_mw, sold
from tests.support.heads import sloped
from tests.support.plans import (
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

RATING = {"release_m3s": [0, 200], "level_m": [100, 104]}


def level(level_m, **more):
    """A lake that stays at its level."""
    return sloped(9000, 5000, [level_m, level_m + 1e-7], **more)


def falls(head, above=None, below=None, more=None, **keys):
    keys = {"flow_m3s": (0, 100), "power_mw": (0, 90), "to": below and "b"} | keys
    return portfolio(
        reservoirs={"a": above or level(210)} | ({"b": below} if below else {}),
        hydro_plants={"A": plant("a", head={"reference_m": 100} | head, **keys)},
        **(more or {}),
    )


def test_the_manuals_example():
    fleet = falls({"tailwater_curve": RATING, "loss_s2_m5": 5e-4}, level(210, min_release_m3s=150))
    day = plan(fleet, [50])
    assert by_interval(day, "A", "head_m") == approx([102])
    assert by_interval(day, "A") == approx([91.8])


def test_spill_that_takes_another_route_leaves_the_tailwater_alone():
    above = level(210, min_release_m3s=150, spill={"to": None})
    day = plan(falls({"tailwater_curve": RATING}, above, lake(9000, 0)), [50])
    assert by_interval(day, "A", "head_m") == approx([108])


def test_a_gate_and_another_plant_on_the_route_raise_it():
    head = {"reference_m": 100, "tailwater_curve": RATING}
    fleet = portfolio(
        reservoirs={"a": level(210)},
        hydro_plants={"A": plant("a", (0, 100), (0, 90), head=head), "B": plant("a")},
        gates={"fish": {"from": "a", "min_m3s": 40}},
    )
    assert by_interval(plan(fleet, [50]), "A", "head_m") == approx([107])


@pytest.mark.parametrize(("pond_m", "head_m"), [(101, 108), (105, 105)])
def test_the_higher_of_river_and_pond_is_the_tailwater(pond_m, head_m):
    day = plan(falls({"tailwater_curve": RATING}, below=level(pond_m)), [50])
    assert by_interval(day, "A", "head_m") == approx([head_m])


def test_the_loss_is_on_the_flow_of_all_units():
    day = plan(falls({"tailwater_m": 110, "loss_s2_m5": 2e-4}, count=2), [50])
    assert by_interval(day, "A") == approx([180 * 0.92])


def test_pumps_work_against_the_loss_and_release_nothing():
    fleet = falls({"tailwater_curve": RATING, "loss_s2_m5": 5e-4}, pumps=curve([80], [100]))
    assert by_interval(plan(fleet, [-50]), "A") == approx([-113.2])


def test_a_plant_runs_to_where_the_last_water_just_pays():
    fleet = falls({"tailwater_m": 110, "loss_s2_m5": 1e-3}, level(210, water_value_eur_he=36.36))
    day = plan(fleet, [50])
    # 50 * 0.9 * (1 - 3e-5 * q ** 2) = 36.36 at 80 m3/s.
    assert by_interval(day, "A", "flow_m3s") == approx([80], abs=0.3)
    assert levels(day, "a", "water_value_eur_he") == approx([36.36], abs=1e-3)


def test_a_derating_holds_at_the_net_head():
    out = {"plant": "A", "from": "2025-01-06 00:00", "until": "2025-01-07 00:00", "max_mw": 43.875}
    day = plan(falls({"tailwater_m": 110, "loss_s2_m5": 1e-3}, more={"outages": [out]}), [50])
    # 0.9 * 50 * 0.975.
    assert by_interval(day, "A", "flow_m3s") == approx([50], abs=1e-3)


@pytest.mark.parametrize(
    ("direction", "true_mw", "fault"), [("up", 81 - 43.875, "headroom"), ("down", 43.875, "room")]
)
def test_reserve_counts_the_head_that_a_call_moves(direction, true_mw, fault):
    more = {
        "reserves": {"R": sold(direction)},
        "market": {"max_sale_mw": 0, "max_purchase_mw": 0},
        "contracts": {"load": {"mw": 43.875, "price_eur_mwh": 0}},
    }
    fleet = falls({"tailwater_m": 110, "loss_s2_m5": 1e-3}, more=more)
    day = audited_plan(fleet, inputs := inputs_for(fleet, [50]))
    (mw,) = held_mw(day)
    # 50 m3/s at the planned head give 43.875 MW, and each is charged 90 * 0.2 / 100.
    assert mw == approx(43.875 - 9, abs=1e-3)
    assert fault not in faults_with_more_reserve(fleet, inputs, day, mw=true_mw - mw - 0.05)
    assert fault in faults_with_more_reserve(fleet, inputs, day, mw=true_mw - mw + 0.05)


@pytest.mark.parametrize(
    "head", [{"tailwater_m": 100, "loss_s2_m5": 5e-4}, {"tailwater_curve": RATING}]
)
def test_the_audit_finds_a_plan_that_ignores_them(head):
    plain = falls({"tailwater_m": 100})
    day = audited_plan(plain, inputs := inputs_for(plain, [50]))
    assert "head_error_mw" in " ".join(audit_day(falls(head), inputs, day, None))


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ({"tailwater_m": 100, "tailwater_curve": RATING}, "Keep one of them"),
        ({"tailwater_m": 100, "loss_s2_m5": 5}, "divided by the square of the flow"),
        ({"tailwater_curve": RATING | {"level_m": [110, 106]}}, "Give levels, not heads"),
        ({"tailwater_curve": RATING | {"level_m": [100, 220]}}, "from one datum"),
        ({"loss_s2_m5": 1e-4}, "Add it, a tailwater_curve"),
    ],
)
def test_an_impossible_head_is_refused(head, message):
    with pytest.raises(ValidationError, match=message):
        falls(head)
