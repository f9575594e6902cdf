"""Warnings of spill with room to spare, of surges, and of pumping while spilling."""

import shutil

import pytest

from pipeline.planning.river_warnings import river_warnings
from pipeline.planning.warnings import plan_warnings
from tests.support.plans import (
    HM3_PER_HE,
    audited_plan,
    curve,
    inputs_for,
    lake,
    levels,
    plant,
    portfolio,
)
from tests.support.projects import SHARED, needs_shared, succeeds


def warnings(reservoirs, plants=None, prices=10, inflows=None, spills=True):
    fleet = portfolio(reservoirs=reservoirs, hydro_plants=plants or {"P": plant("a")})
    inputs = inputs_for(fleet, prices if isinstance(prices, list) else [prices] * 24, inflows)
    day = audited_plan(fleet, inputs)
    assert (max(levels(day, "a", "spill_m3s")) > 0) == spills
    return plan_warnings(fleet, day, inputs)


def test_an_end_target_that_spills_is_named():
    """Of the 300 HE that must go, the turbine takes 240."""
    (warning,) = warnings({"a": lake(1000, 500, end_max_hm3=200 * HM3_PER_HE)})
    assert warning.startswith(
        "a spills 0.216 hm3 though it is not full: from 00:00, when it holds 50%"
    )
    assert "end_max_hm3 of a" in warning


def test_a_drawdown_far_above_the_usual_flow_is_one_line_for_the_whole_river():
    reservoirs = {"a": lake(5000, 2400, end_max_hm3=0)} | {name: lake(0, 0) for name in "bcdef"}
    plants = {a: plant(a, to=b) for a, b in zip("abcdef", [*"bcdef", None], strict=True)}
    _, surge = warnings(reservoirs, plants)
    assert "releases 100 m3/s" in surge
    assert "explain 10 m3/s" in surge
    assert surge.endswith("3 more.")


def test_water_that_is_worth_more_below_is_named():
    reservoirs = {"a": lake(1000, 300), "b": lake(1000, 0, water_value_eur_he=1)}
    assert "worth more further down" in warnings(reservoirs, {"P": plant("a", to="b")})[0]


def test_spill_past_a_bottleneck_is_named():
    plants = {"A": plant("a", to="b"), "B": plant("b", (0, 14), (0, 50))}
    (warning,) = warnings({"a": lake(1000, 336), "b": lake(0, 0)}, plants)
    assert warning.startswith("a spills 0.346 hm3")
    assert "larger plants below" in warning


@pytest.mark.parametrize(
    ("reservoir", "inflow_m3s", "prices"),
    [
        (lake(1000, 500), [5] * 8 + [300] * 4 + [20] * 12, 10),
        (lake(1000, 990), [30] * 20 + [200] * 4, 10),
        (lake(1000, 900, spill={"max_m3s": 50}), [0] * 20 + [200] * 4, 10),
        (lake(0, 0), 500, 10),
        (lake(5000, 2500, min_release_m3s=40), 0, -5),
        (lake(1000, 500, spill={"ramp_m3s_h": 5, "initial_flow_m3s": 60}), 0, 10),
    ],
    ids=["flood", "late flood", "narrow spillway", "weir", "minimum release", "ramp"],
)
def test_spill_that_is_plainly_needed_brings_no_warning(reservoir, inflow_m3s, prices):
    assert warnings({"a": reservoir}, prices=prices, inflows={"a": inflow_m3s}) == []


def test_a_flood_from_upstream_passes_without_a_warning():
    reservoirs = {"a": lake(10, 10), "b": lake(10, 10)}
    plants = {"A": plant("a", to="b", delay_minutes=90), "B": plant("b")}
    assert warnings(reservoirs, plants, inflows={"a": 400, "b": 300}) == []


def test_a_surge_from_the_day_before_is_no_flood():
    reservoirs = {"a": lake(5000, 2400, end_max_hm3=0), "b": lake(0, 0, water_value_eur_he=1)}
    plants = {"A": plant("a", to="b", delay_minutes=60), "B": plant("b")}
    fleet = portfolio(reservoirs=reservoirs, hydro_plants=plants)
    inputs = inputs_for(fleet, [10] * 24)
    today = audited_plan(fleet, inputs, audited_plan(fleet, inputs).closing)
    (warning,) = river_warnings(fleet, today, inputs)
    assert warning.startswith("b releases 2,170 m3/s at 00:00")


def test_in_a_flood_only_the_drawdown_is_told():
    """The lake spills 24 * 90 HE of flood, and 500 HE for its end target."""
    reservoirs = {"a": lake(1000, 1000, end_max_hm3=500 * HM3_PER_HE), "b": lake(0, 0)}
    plants = {"A": plant("a", to="b"), "B": plant("b", (0, 14), (0, 50))}
    (warning,) = warnings(reservoirs, plants, inflows={"a": 100})
    assert warning.startswith("a spills 1.8 hm3 more than the flood forces")


def test_spill_for_a_minimum_release_further_down_brings_no_warning():
    reservoirs = {"a": lake(5000, 2500), "b": lake(0, 0, min_release_m3s=40)}
    assert warnings(reservoirs, {"A": plant("a", to="b"), "B": plant("b")}, prices=-5) == []


def test_pumping_to_spill_says_what_to_set_and_that_helps():
    """The pump is paid 50 EUR for 12 MWh, with which it lifts 10 HE."""
    plants = {"P": plant("a", to="b", pumps=curve([10], [12]))}
    prices = [-50] * 12 + [0] * 12
    (warning,) = warnings({"a": lake(100, 50), "b": lake(100, 50)}, plants, prices)
    assert warning.startswith("P pumps while a spills")
    assert "spill.cost_eur_he above 60," in warning
    costly = {"a": lake(100, 50, spill={"cost_eur_he": 61}), "b": lake(100, 50)}
    assert warnings(costly, plants, prices, spills=False) == []


@needs_shared
def test_a_run_and_its_report_warn_of_a_bid_that_pumps_to_spill(tmp_path):
    folder = shutil.copytree(SHARED / "faults/water/pump-and-spill", tmp_path / "plants")
    assert "P pumps while upper spills" in succeeds("run", folder, "--from", "2025-01-14").err
    succeeds("report", folder, "--out", tmp_path / "day.html")
    assert "P pumps while upper spills" in (tmp_path / "day.html").read_text()


def test_a_full_reservoir_that_is_drawn_down_is_not_called_not_full():
    warning, _ = warnings({"a": lake(1000, 1000, end_max_hm3=400 * HM3_PER_HE)}, prices=-5)
    assert warning.startswith(
        "a spills 2.16 hm3 and does not stay full: from 00:00, it falls from full to 40%"
    )


def test_a_dump_is_told_though_the_pond_fills_again():
    """The limit forces out 35 HE and the inflow. The turbine leaves 45, less than its own 50."""
    most_hm3 = [HM3_PER_HE * he for he in [20] + [100] * 23]
    fleet = portfolio(
        reservoirs={"a": lake(100, 55)},
        hydro_plants={"P": plant("a", (0, 50), (0, 50))},
    )
    drawn = fleet.model_dump(by_alias=True, exclude_unset=True)
    drawn["reservoirs"]["a"]["max_hm3"] = most_hm3
    inputs = inputs_for(fleet, [10] * 24, {"a": 60})
    day = audited_plan(type(fleet).model_validate(drawn), inputs)
    assert levels(day, "a", "spill_m3s")[0] == pytest.approx(45)
    assert levels(day, "a")[-1] == pytest.approx(100)
    warning, _ = river_warnings(fleet, day, inputs)
    assert warning.startswith("a spills 0.162 hm3 though it is not full: from 00:00")


def test_spill_past_a_plant_that_is_out_names_the_outage():
    fleet = portfolio(
        reservoirs={"a": lake(1000, 500), "b": lake(0, 0)},
        hydro_plants={"A": plant("a", to="b"), "B": plant("b")},
        outages=[{"plant": "A", "from": "2025-01-06 09:00", "until": "2025-01-07 00:00"}],
    )
    inputs = inputs_for(fleet, [10] * 24)
    (warning,) = river_warnings(fleet, audited_plan(fleet, inputs), inputs)
    assert warning.startswith("a spills 0.54 hm3 though it is not full: from 09:00")
    assert "the outage of A" in warning
