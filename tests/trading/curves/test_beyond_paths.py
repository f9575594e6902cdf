"""Where no path of the forecast reaches, a store's steps still follow its energy's value."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.audit.day import audit_day
from pipeline.day.orders import Curve, Orders
from tests.support.bids import bid, cleared, curves_of, desk, missed_mw, offered_mw
from tests.support.plans import battery, curve, lake, plant

# Two cheap hours, two ordinary ones and two dear ones.
PATHS = np.add.outer([-5, 0, 5], [10, 10, 60, 60, 120, 120])


def scarce_lake(**more):
    """Water for four and a half of the six hours, at 1 MWh and 30 EUR per HE."""
    dam = plant("lake", (0, 10), (0, 10), **more)
    levels = {"volume_hm3": [0, 3.6], "level_m": [100, 101]}
    return desk(reservoirs={"lake": lake(1000, 45, level_curve=levels)}, hydro_plants={"Dam": dam})


@pytest.mark.parametrize("more", [{}, {"head": {"reference_m": 100, "tailwater_m": 0}}])
def test_an_hour_that_is_dear_on_every_path_sells_nothing_below_the_waters_value(more):
    for one in curves_of(scarce_lake(**more), PATHS)[4:]:
        assert offered_mw(one, 0.1, 29.9, 30.1) == [0, 0, 10]


def test_a_cascade_sells_nothing_below_the_waters_value():
    fleet = desk(
        reservoirs={"top": lake(1000, 45), "pond": lake(1000, 0)},
        hydro_plants={
            "Upper": plant("top", (0, 10), (0, 10), to="pond"),
            "Lower": plant("pond", (0, 10), (0, 10)),
        },
    )
    for one in curves_of(fleet, PATHS)[4:]:
        assert offered_mw(one, 29.9, 110) == [0, 20]


@pytest.mark.parametrize(
    "store",
    [
        {"batteries": {"B": battery(max_mwh=50, initial_mwh=0)}},
        {
            "reservoirs": {"lake": lake(50, 0)},
            "hydro_plants": {"P": plant("lake", (0, 10), (0, 10), pumps=curve([0, 10], [0, 10]))},
        },
    ],
)
def test_an_hour_that_is_cheap_on_every_path_buys_nothing_above_the_energys_value(store):
    # The dearest path that is planned on lies 3 x 20 EUR/MWh above these, and ends at 110.
    first, *_ = curves_of(desk(**store), np.add.outer([-5, 0, 5], [5, 45, 45, 45, 45, 45]))
    assert offered_mw(first, 20, 110.1) == [-10, 0]


def test_hours_that_no_path_sells_in_are_offered_at_the_value_of_the_water_they_displace():
    fleet = scarce_lake()
    inputs, plan = bid(fleet, PATHS)
    # Both together take 20 HE. Only 5 are spare, and the rest would have earned 60 EUR/MWh.
    for one in Orders.of(plan.tables, inputs.timeline).curves[:2]:
        assert offered_mw(one, 30, 60.1) == [0, 10]
    done = cleared(fleet, inputs, plan, [70, 70, 10, 10, 120, 120])
    assert done.tables["positions"]["bid_mw"].tolist() == [10, 10, 0, 0, 10, 10]
    assert missed_mw(done).max() < 1e-6


def test_the_audit_finds_scarce_water_sold_below_its_end_value():
    fleet = scarce_lake()
    inputs, plan = bid(fleet, PATHS)
    curves = Orders.of(plan.tables, inputs.timeline).curves
    curves[4] = Curve(np.array([-500, 20, 20.1, 4000]), np.array([0.0, 0, 10, 10]))
    wrong = replace(plan, tables=plan.tables | Orders(curves).tables(inputs.timeline))
    assert "sells at a loss" in str(audit_day(fleet, inputs, wrong, None))
