"""A spillway's capacity by level, and its ramp."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.day.state import State
from pipeline.model.refinements import Refinements
from pipeline.planning.diagnosis import NoPlan
from pipeline.planning.splitting import whole_problem
from pipeline.planning.states import initial_state
from tests.support.plans import (
    DAY,
    HM3_PER_HE,
    inputs_for,
    lake,
    levels,
    plan,
    plant,
    portfolio,
    worth,
)
from tests.support.random_fleets import random_sections

# 1 m is 10 HE. The crest is at 60 HE; 10 m3/s pass at 80 HE, and 50 at 100.
CURVE = {"volume_hm3": [0, 100 * HM3_PER_HE], "level_m": [100, 110]}
WEIR = {"level_m": [106, 108, 110], "flow_m3s": [0, 10, 50]}
BY_VOLUME = {"volume_hm3": [he * HM3_PER_HE for he in (60, 80, 100)], "flow_m3s": [0, 10, 50]}


def dam(initial_he, spill, sections=None, **more):
    """It spills into a lake where water is worth 1 EUR per HE, so it spills all that it can."""
    upper = lake(100, initial_he, level_curve=CURVE, spill={"to": "b"} | spill, **more)
    reservoirs = {"a": upper, "b": lake(1000, 0, water_value_eur_he=1)}
    return portfolio(reservoirs=reservoirs, hydro_plants={"P": plant("a")}, **(sections or {}))


def spills(day):
    return levels(day, "a", "spill_m3s")


@pytest.mark.parametrize("capacity", [WEIR, BY_VOLUME])
def test_a_lake_falls_towards_its_crest(capacity):
    """s = 10 + 2 (100 - s - 80) in the first hour, and then s = (V - s - 60) / 2."""
    day = plan(dam(100, {"capacity": capacity}), [-1] * 3)
    assert spills(day) == approx([50 / 3, 70 / 9, 140 / 27])


def test_nothing_passes_below_the_crest_though_the_lake_could_be_full():
    """A straight line from empty to full would let 25 m3/s pass at 50 HE."""
    day = plan(dam(50, {"capacity": WEIR}), [-1] * 3, inflows={"a": [0, 0, 40]})
    assert spills(day) == approx([0, 0, 10])


def test_a_level_curve_that_bends_bends_the_capacity():
    """107 m is at 90 HE, and 106 m at 60: s = 5 (90 - s - 60) / 30."""
    fleet = dam(90, {"capacity": {"level_m": [106, 108], "flow_m3s": [0, 10]}})
    bent = {
        "volume_hm3": [he * HM3_PER_HE for he in (0, 60, 90, 100)],
        "level_m": [99, 106, 107, 110],
    }
    reservoirs = {
        "a": lake(100, 90, level_curve=bent, spill=fleet.reservoirs["a"].spill),
        "b": fleet.reservoirs["b"],
    }
    fleet = portfolio(reservoirs=reservoirs, hydro_plants={"P": plant("a")})
    assert spills(plan(fleet, [-1])) == approx([30 / 7])


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_is_that_of_a_search_over_all_runs(seed):
    """The turbine is off or at 10 m3/s. Spilling all that passes is then best."""
    random = np.random.default_rng(seed)
    prices, inflows = random.uniform(-0.3, 1.2, 6), random.uniform(0, 25, 6)
    fleet = dam(65, {"capacity": WEIR})
    fleet = portfolio(reservoirs=fleet.reservoirs, hydro_plants={"P": plant("a", [10], [10])})

    def value_eur(runs):
        he, eur, grid_he = 65.0, 0.0, np.array([0, 60, 80, 100])
        for on, price, inflow in zip(runs, prices, inflows, strict=True):
            unspilled_he = he + inflow - 10 * on
            he = np.interp(unspilled_he, grid_he + np.array([0, 0, 10, 50]), grid_he)
            eur += 10 * on * price + unspilled_he - he
        return eur

    best_eur = max(value_eur(runs) for runs in np.ndindex((2,) * 6))
    assert worth(plan(fleet, prices, inflows={"a": inflows})) == approx(best_eur, abs=0.02)


def test_a_lake_that_cannot_reach_its_crest_needs_no_integer():
    def integers(fleet):
        inputs = inputs_for(fleet, [1] * 4, {"a": 5})
        return whole_problem(
            fleet, inputs, initial_state(fleet), Refinements()
        ).problem.programme.integers

    assert len(integers(dam(30, {"capacity": WEIR}))) == len(integers(dam(30, {})))


def test_spill_is_even_above_the_crest():
    reservoir = lake(
        100, 100, level_curve=CURVE, spill={"capacity": WEIR}, end_max_hm3=88 * HM3_PER_HE
    )
    day = plan(portfolio(reservoirs={"a": reservoir}, hydro_plants={"P": plant("a")}), [-1] * 4)
    assert spills(day) == approx([3] * 4)


def test_a_flood_beyond_the_spillway_is_named():
    with pytest.raises(NoPlan, match=r"a: spillway capacity exceeded by 20 m3/s .*spill\.capacity"):
        plan(dam(100, {"capacity": WEIR}), [1], inflows={"a": 80})


def test_a_soft_capacity_is_paid_for():
    fleet = dam(100, {"capacity": WEIR}, penalties={"spill.capacity": 3})
    assert plan(fleet, [1], inflows={"a": 80}).result["penalty_eur"] == approx(3 * 20)


def test_a_ramp_starts_from_the_spill_at_midnight():
    fleet = dam(100, {"ramp_m3s_h": 4, "initial_flow_m3s": 1})
    first = plan(fleet, [-1] * 2)
    assert spills(first) == approx([5, 9])
    assert spills(plan(fleet, [-1] * 2, first.closing)) == approx([13, 17])
    stored = State.model_validate_json(first.closing.model_dump_json(exclude={"spill_m3s"}))
    assert sum(spills(plan(fleet, [-1] * 2, stored))) == approx(86)


def test_a_ramp_is_by_the_hour_and_holds_downwards_too():
    fleet = dam(
        100,
        {"ramp_m3s_h": 8, "initial_flow_m3s": 7, "cost_eur_he": 5},
        {"market": {"interval_minutes": 15}},
    )
    assert spills(plan(fleet, [-1] * 4)) == approx([5, 3, 1, 0])


def test_a_ramp_that_no_plan_keeps_is_named_and_can_be_soft():
    with pytest.raises(NoPlan, match=r"a: spill ramp exceeded by 16 m3/s .*spill\.ramp_m3s_h"):
        plan(dam(100, {"ramp_m3s_h": 4}), [1], inflows={"a": 30})
    fleet = dam(100, {"ramp_m3s_h": 4}, penalties={"spill.ramp_m3s_h": 2})
    assert plan(fleet, [1], inflows={"a": 30}).result["penalty_eur"] == approx(2 * 16)


@pytest.mark.parametrize(
    ("spill", "fault"),
    [
        ({"capacity": WEIR}, "spillway capacity exceeded"),
        ({"ramp_m3s_h": 4}, "spill ramp exceeded"),
    ],
)
def test_the_audit_finds_too_much_spill(spill, fault):
    free, bound = plan(dam(50, {}), [-1] * 2), dam(50, spill)
    assert fault in audit_day(bound, inputs_for(bound, [-1] * 2), free, None)[0]


def test_the_audit_finds_a_wrong_spill_at_midnight():
    fleet = dam(50, {"ramp_m3s_h": 4})
    day = plan(fleet, [-1] * 2)
    wrong = replace(day, closing=day.closing.model_copy(update={"spill_m3s": {"a": 0, "b": 0}}))
    assert "the spill left" in audit_day(fleet, inputs_for(fleet, [-1] * 2), wrong, None)[0]


@pytest.mark.parametrize(
    ("spill", "due_mw"),
    [({}, 10), ({"ramp_m3s_h": 3}, 3), ({"capacity": WEIR | {"flow_m3s": [0, 1, 4]}}, 4)],
)
def test_reserve_counts_only_on_the_overflow_that_the_spillway_allows(spill, due_mw):
    """The lake is full and its turbine passes all the inflow, so a call down must be spilled."""
    reserve = {"direction": "down", "price_eur_mw_h": 1, "sustain_hours": 1}
    fleet = portfolio(
        reservoirs={"a": lake(100, 100, level_curve=CURVE, spill=spill)},
        hydro_plants={"P": plant("a")},
        reserves={"R": reserve},
    )
    day = plan(fleet, [50], inflows={"a": 10})
    assert day.tables["reserves"]["reserve_mw"].tolist() == approx([due_mw])


@pytest.mark.parametrize(
    ("spill", "due_m3s"), [({}, 8), ({"capacity": WEIR}, 0), ({"ramp_m3s_h": 3}, 3)]
)
def test_an_outage_counts_only_on_what_the_spillway_passes(spill, due_m3s):
    fleet = portfolio(
        reservoirs={"a": lake(100, 50, level_curve=CURVE, spill=spill, release_ramp_m3s_h=2)},
        hydro_plants={"P": plant("a", initial_flow_m3s=10)},
        outages=[{"plant": "P", "from": str(DAY), "until": str(DAY)}],
    )
    assert spills(plan(fleet, [50])) == approx([due_m3s])


@pytest.mark.parametrize(
    ("capacity", "message"),
    [
        ({"flow_m3s": [0, 1]}, "needs either level_m or volume_hm3"),
        (WEIR | {"flow_m3s": [0, 9, 8]}, "passes no less at a higher level"),
        (WEIR | {"flow_m3s": [1, 9, 10]}, "Begin with the crest"),
        (WEIR | {"level_m": [106, 108, 111]}, "111 m is outside the level_curve"),
    ],
)
def test_a_wrong_capacity_is_refused(capacity, message):
    with pytest.raises(ValidationError, match=message):
        dam(50, {"capacity": capacity})


def random_river(rng):
    """Floods against narrow spillways, with limits in metres, reserve and an outage."""
    sections = random_sections(rng)
    for name, reservoir in sections["reservoirs"].items():
        size_hm3 = reservoir.pop("max_hm3") or 0.1
        volumes_hm3 = [0, rng.uniform(0.2, 0.8) * size_hm3, size_hm3]
        soft_keys = ["spill.capacity", "spill.ramp_m3s_h", "max_level_m", "min_level_m"]
        reservoir |= {
            "level_curve": {"volume_hm3": volumes_hm3, "level_m": [195, 200, 205]},
            "initial_hm3": 0.7 * size_hm3,
            "min_level_m": 196,
            "max_level_m": 204.5,
            "end_max_level_m": 204,
            "spill": {
                "capacity": {"level_m": [199, 202, 205], "flow_m3s": [0, rng.uniform(5, 80), 120]},
                "ramp_m3s_h": 25,
            },
            "penalties": {key: rng.uniform(5, 300) for key in soft_keys if rng.random() < 0.4}
            # A day that does not look ahead may leave the next too little for its minimum release.
            | {"end_max_level_m": 500, "min_release_m3s": 500},
        }
        reservoir |= {"release_ramp_m3s_h": 20} if rng.random() < 0.4 else {}
        if rng.random() < 0.2:
            sections["hydro_plants"][f"H{name[1:]}"]["head"] = {
                "reference_m": 100,
                "tailwater_m": 100,
            }
    sections["market"]["interval_minutes"] = int(rng.choice([30, 60]))
    reserve = {"direction": str(rng.choice(["up", "down", "symmetric"])), "price_eur_mw_h": 9}
    outage = {"plant": "H0", "from": f"{DAY} 02:00", "until": f"{DAY} 04:00"}
    return portfolio(**sections, reserves={"R": reserve}, outages=[outage])


@pytest.mark.parametrize("seed", range(4, 8))
def test_random_floods_pass_the_audit_day_after_day(seed):
    rng = np.random.default_rng(seed)
    fleet, left = random_river(rng), None
    for _ in range(2):
        inflows = {name: rng.uniform(5, 20, 6) for name in fleet.reservoirs}
        left = plan(fleet, rng.normal(30, 30, 6), left, inflows=inflows, available={"W": 5}).closing
