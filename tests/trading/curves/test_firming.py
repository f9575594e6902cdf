"""A small part can run what its curves clear, also on prices that they were not fitted to."""

from itertools import groupby, product

import numpy as np
import pytest

from pipeline.day.orders import Orders
from pipeline.trading.curves.step_search import cheapest_rising
from tests.support.bids import bid, cleared, curves_of, desk, flat, missed_mw, offered_mw
from tests.support.plans import farm, lake, plant

UNIT = {"min_mw": 40, "max_mw": 120, "cost_eur_mwh": 55, "start_cost_eur_by_hours_off": {1: 1500}}
SLOW = UNIT | {"min_up_hours": 4, "min_down_hours": 3}
RAMPING = UNIT | {"ramp_up_mw_h": 40, "ramp_down_mw_h": 40}


def days(rng, count):
    """Synthetic: a hill around the unit's cost, with a level and noise of each day's own."""
    hill = 50 + 25 * np.sin(np.linspace(0, np.pi, 12))
    return (hill + rng.normal(0, 10, (count, 1)) + rng.normal(0, 6, (count, 12))).round(1)


def volumes_on_unseen_days(fleet, **more):
    rng = np.random.default_rng(5)
    curves = curves_of(fleet, days(rng, 20), **more)
    prices = days(rng, 1000)
    return np.transpose([one.at(prices[:, t]) for t, one in enumerate(curves)])


def steeper_than_40_mw(volumes_mw):
    return (np.abs(np.diff(volumes_mw, prepend=0)) - 40).clip(min=0)


def test_hardly_a_run_or_pause_clears_that_is_too_short():
    volumes_mw, missed_mwh = volumes_on_unseen_days(desk(thermal_units={"G": SLOW})), 0
    for day in volumes_mw:
        runs = [(on, list(mws)) for on, mws in groupby(day, lambda mw: mw > 0)][:-1]
        # At worst a short run is dropped, and a short pause is run through.
        missed_mwh += sum(sum(mws) for on, mws in runs if on and len(mws) < 4)
        missed_mwh += sum(40 * len(mws) for on, mws in runs[1:] if not on and len(mws) < 3)
    assert volumes_mw.mean() > 60
    assert missed_mwh <= 0.005 * volumes_mw.sum()


def test_hardly_a_change_clears_that_is_too_steep():
    volumes_mw = volumes_on_unseen_days(desk(thermal_units={"G": RAMPING}))
    assert volumes_mw.mean() > 60
    assert steeper_than_40_mw(volumes_mw).sum() <= 0.005 * volumes_mw.sum()


@pytest.mark.parametrize("unit", [SLOW, RAMPING])
def test_a_safe_run_is_not_bought_with_sales_at_negative_prices(unit):
    fleet = desk(thermal_units={"G": unit})
    curves = curves_of(fleet, days(np.random.default_rng(5), 20))
    assert [offered_mw(one, 0) for one in curves] == [[0]] * 12
    assert [one.volumes_mw[-1] for one in curves[2:]] == [120] * 10


def test_paths_that_miss_nothing_leave_the_break_even_step():
    found = curves_of(desk(thermal_units={"G": SLOW}), flat(20, 55, 150, count=5))
    # 55 + 1,500 / (5 h x 120 MW)
    assert [offered_mw(one, 57.4, 57.6) for one in found] == [[0, 120]] * 5


def test_an_outage_and_a_look_ahead_leave_the_curves_deliverable():
    outage = {"plant": "G", "from": "2025-01-06 05:00", "until": "2025-01-06 07:00"}
    fleet = desk(thermal_units={"G": SLOW | RAMPING}, outages=[outage])
    paths = days(np.random.default_rng(5), 20)
    inputs, plan = bid(fleet, paths, kept=10)
    assert [c.volumes_mw[-1] for c in Orders.of(plan.tables, inputs.timeline).curves[4:]] == [
        *(120, 0, 0, 40, 80, 120)
    ]
    assert missed_mw(cleared(fleet, inputs, plan, paths.mean(axis=0))).sum() < 1e-6


def test_the_levels_are_the_cheapest_that_never_fall():
    costs_eur = np.random.default_rng(1).normal(size=(3, 10, 5))
    rising = [row for row in product(range(3), repeat=5) if list(row) == sorted(row)]
    assert list(map(tuple, cheapest_rising(costs_eur))) == [
        min(rising, key=lambda row: costs_eur[row, n, range(5)].sum()) for n in range(10)
    ]


def test_a_turbine_with_a_ramp_is_firmed_too():
    fleet = desk(
        55,
        reservoirs={"lake": lake(9000, 5000)},
        hydro_plants={"Dam": plant("lake", (0, 120), (0, 120), ramp_m3s_h=40)},
    )
    volumes_mw = volumes_on_unseen_days(fleet)
    assert volumes_mw.mean() > 60
    assert steeper_than_40_mw(volumes_mw).sum() <= 0.005 * volumes_mw.sum()


@pytest.mark.slow
def test_a_unit_behind_a_farms_connection_is_firmed_and_the_farm_still_steps_at_zero():
    fleet = desk(
        thermal_units={"G": RAMPING},
        wind_farms={"W": farm()},
        grid_connections={"X": {"max_export_mw": 140}},
    )
    curves = curves_of(fleet, days(np.random.default_rng(5), 20), available={"W": 30})
    assert [offered_mw(one, 0, 0.1) for one in curves] == [[0, 30]] * 12
    volumes_mw = volumes_on_unseen_days(fleet, available={"W": 30})
    assert steeper_than_40_mw(volumes_mw - 30).sum() <= 0.005 * volumes_mw.sum()


def test_no_minimum_load_is_sold_for_which_there_is_no_water():
    fleet = desk(
        0,
        reservoirs={"lake": lake(25, 25)},
        hydro_plants={"Dam": plant("lake", (9, 10), (9, 10), count=2)},
    )
    first, second = curves_of(fleet, [[100, 90], [80, 95]])
    assert first.at(100) + second.at(90) <= 25


def test_a_start_at_quarter_hours_hides_no_steep_rise():
    unit = SLOW | {"ramp_up_mw_h": 60, "ramp_down_mw_h": 60, "min_up_hours": 1, "min_down_hours": 1}
    fleet = desk(market={"interval_minutes": 15}, thermal_units={"G": unit | {"initial_mw": 40}})
    volumes_mw = volumes_on_unseen_days(fleet)
    # From or to standstill it may step 40 MW, and otherwise 15.
    allowed_mw = np.where(np.minimum(volumes_mw[:, 1:], volumes_mw[:, :-1]) > 0, 15, 40)
    assert volumes_mw.mean() > 40
    assert (np.abs(np.diff(volumes_mw)) - allowed_mw).clip(min=0).sum() <= 0.005 * volumes_mw.sum()


def two_ramped_turbines(**sections):
    dam = plant("lake", (15, 40, 50), (12, 36, 44), count=2, ramp_m3s_h=20)
    return desk(55, reservoirs={"lake": lake(9000, 5000)}, hydro_plants={"Dam": dam}, **sections)


def test_a_ramp_reaches_only_what_whole_turbines_make_of_its_flow():
    outage = {"plant": "Dam", "from": "2025-01-06 02:00", "until": "2025-01-06 03:00"}
    fleet = two_ramped_turbines(outages=[outage])
    inputs, plan = bid(fleet, days(np.random.default_rng(5), 20)[:, :6])
    done = cleared(fleet, inputs, plan, [4000] * 6)
    # 20 m3/s make 12 + 5 x 24 / 25 MW, and 60 m3/s twice 12 + 15 x 24 / 25 MW.
    assert done.tables["positions"]["bid_mw"].tolist() == [16.8, 36, 0, 16.8, 36, 52.8]
    assert missed_mw(done).max() < 1e-6


def test_hardly_a_change_clears_beyond_the_ramp_of_whole_turbines():
    volumes_mw = volumes_on_unseen_days(two_ramped_turbines())
    # The least flow for each power: one turbine up to 44 MW, and then two.
    flows_m3s = np.where(
        volumes_mw <= 44,
        np.interp(volumes_mw, [0, 12, 36, 44], [0, 15, 40, 50]),
        np.interp(volumes_mw, [24, 72, 88], [30, 80, 100]),
    )
    steep_m3s = (np.abs(np.diff(flows_m3s, prepend=0)) - 20).clip(min=0)
    assert volumes_mw.mean() > 30
    assert steep_m3s.sum() <= 0.005 * flows_m3s.sum()
