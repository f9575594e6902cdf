"""Blocks within the exchange's rules, on days small enough to work out by hand."""

import numpy as np
import pytest

from pipeline.day.orders import Block
from pipeline.portfolio.bidding import Bidding
from pipeline.trading.blocks.offers import BlockOffer, choose_offers
from tests.support.bids import (
    GAS,
    STORE,
    bid,
    block_bid,
    blocks_of,
    cleared,
    long_run_paths,
    offer,
    with_blocks,
)
from tests.support.plans import battery, by_interval, curve, lake, plant

# The level is uncertain and the spread much less so, which suits a pair better than a curve.
CYCLE_PATHS = [[20, 50], [60, 40], [100, 170], [140, 260]]
# Hours that are dear by turns, which a curve would follow and the unit cannot.
START_PATHS = [
    [edge, *(level + swing * np.array([30, -30, 30, -30])), edge]
    for edge, level in ((20, 80), (-5, 55))
    for swing in (1, -1, 0.5, -0.5)
]


def has_hole(block):
    return (np.diff(np.flatnonzero(block.volumes_mw)) > 1).any()


def gas_blocks(paths=None, minutes=60, market=None, gas=None, **bidding):
    market = {"interval_minutes": minutes} | (market or {})
    fleet = with_blocks(bidding, market=market, thermal_units={"Gas": GAS | (gas or {})})
    return blocks_of(*block_bid(fleet, long_run_paths(minutes) if paths is None else paths))


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("bidding", "count"),
    [({}, 6), ({"max_children": 2}, 2), ({"max_family_blocks": 4}, 3), ({"max_children": 20}, 12)],
)
def test_a_long_run_keeps_all_its_output_within_the_familys_limits(minutes, bidding, count):
    parent, *children = gas_blocks(minutes=minutes, **bidding)
    run = np.repeat([0, 0, *[1] * 20, 0, 0], 60 // minutes)
    # 50 EUR/MWh, and 2,000 EUR over 20 hours of 50 MW.
    assert (parent.price_eur_mwh, parent.volumes_mw.tolist()) == (52, (50 * run).tolist())
    assert [(child.parent, child.price_eur_mwh) for child in children] == [
        (parent.name, 50)
    ] * count
    assert sum(child.volumes_mw for child in children).tolist() == (10 * run).tolist()
    assert not any(map(has_hole, children))


def test_equal_priced_children_are_merged_before_others():
    costs = [50] * 9 + [45] * 15
    _, *children = gas_blocks(gas={"cost_eur_mwh": costs}, max_children=2)
    assert [(c.price_eur_mwh, np.count_nonzero(c.volumes_mw)) for c in children] == [
        (50, 7),
        (45, 13),
    ]


@pytest.mark.parametrize("holes", [False, True])
def test_children_are_not_merged_across_an_hour_at_minimum_load(holes):
    paths = long_run_paths(60)
    paths[:, 6] = 45
    _, child = gas_blocks(paths, max_children=1, block_holes=holes)
    hours = [*[2, 3, 4, 5] * holes, *range(7, 22)]
    assert np.flatnonzero(child.volumes_mw).tolist() == hours


def test_prices_are_rounded_up_and_volumes_stay_within_the_units_range():
    parent, child, *_ = gas_blocks(gas={"cost_eur_mwh": 50.01, "min_mw": 49.92, "max_mw": 60.07})
    assert (parent.price_eur_mwh, parent.volumes_mw.max()) == (52.1, 50)
    assert (child.price_eur_mwh, child.volumes_mw.max()) == (50.1, 10)


def test_prices_stay_within_the_limits():
    assert gas_blocks(market={"price_cap_eur_mwh": 51}) == []
    # Paid 1 EUR/MWh to run: the parent breaks even at 1, and its children below the floor.
    paths = long_run_paths(60) - 51
    parent, *children = gas_blocks(
        paths, market={"price_floor_eur_mwh": 0}, gas={"cost_eur_mwh": -1}
    )
    assert (parent.price_eur_mwh, {child.price_eur_mwh for child in children}) == (1, {0})


def test_a_unit_too_slow_to_follow_children_bids_its_run_as_one_block():
    slow = {"ramp_up_mw_h": 5, "ramp_down_mw_h": 5}
    (block,) = gas_blocks(gas=slow)
    assert block.volumes_mw.tolist() == [0, 0, 50, 55, *[60] * 16, 55, 50, 0, 0]


def test_a_later_start_is_priced_for_the_case_that_the_first_is_rejected():
    paths = long_run_paths(60)
    paths[:, 10:14] = -100
    costs = {"start_cost_eur_by_hours_off": {1: 400, 12: 2000}}
    parents = [block for block in gas_blocks(paths, gas=costs) if block.parent is None]
    # Each is 8 hours of 50 MW, after a cold start.
    assert [block.price_eur_mwh for block in parents] == [55, 55]


def two_cycle_paths(minutes):
    shape = np.array([20, 10, 20, 90, 90, 50, 15, 15, 60, 120, 130, 120], dtype=float)
    jagged = np.repeat(shape, 60 // minutes) + 4 * (-1) ** np.arange(12 * 60 // minutes)
    return jagged + np.array([[0], [10], [20], [30]])


PUMPED = {
    "reservoirs": {"upper": lake(15, 0, end_max_hm3=0)},
    "hydro_plants": {"P": plant("upper", (2, 10), (2, 10), pumps=curve([10], [10.5]))},
}


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("store", [{"batteries": {"P": battery(end_max_mwh=0)}}, PUMPED])
def test_a_spread_pair_is_one_run_each_way_and_can_be_delivered(minutes, store):
    paths = two_cycle_paths(minutes)
    fleet = with_blocks(market={"interval_minutes": minutes}, **store)
    inputs, plan = block_bid(fleet, paths)
    pump, generate = blocks_of(inputs, plan)
    assert not has_hole(pump)
    assert not has_hole(generate)
    done = cleared(fleet, inputs, plan, paths[1])
    assert by_interval(done, "P") == pytest.approx(pump.volumes_mw + generate.volumes_mw, abs=0.11)
    assert done.result["profit_eur"] > 0


def test_with_holes_allowed_a_pair_holds_both_cycles():
    fleet = with_blocks({"block_holes": True}, batteries={"P": battery(end_max_mwh=0)})
    _, generate = blocks_of(*block_bid(fleet, two_cycle_paths(60)))
    assert generate.volumes_mw.sum() >= 40
    assert has_hole(generate)


def test_a_pair_does_not_lose_by_rounding():
    fleet = with_blocks(batteries={"B": STORE | {"wear_cost_eur_mwh": 0.01}})
    pump, generate = blocks_of(*bid(fleet, np.array(CYCLE_PATHS) + 0.07))
    # 10 MWh bought at 80 give 8 MWh, which cost 100 EUR/MWh and the wear.
    assert (pump.price_eur_mwh, generate.price_eur_mwh) == (80, 100.1)


@pytest.mark.parametrize(("bidding", "paired"), [({}, "BCE"), ({"max_spread_pairs": 1}, "C")])
def test_the_pairs_that_gain_most_are_kept_and_the_other_stores_keep_their_curves(bidding, paired):
    sizes = {"A": 10, "B": 40, "C": 50, "D": 20, "E": 30}
    stores = {
        name: STORE | {"max_mwh": mw, "charge_mw": mw, "discharge_mw": mw}
        for name, mw in sizes.items()
    }
    inputs, plan = bid(with_blocks(bidding, batteries=stores), CYCLE_PATHS)
    assert {block.name[0] for block in blocks_of(inputs, plan)} == set(paired)
    bought_mw = -plan.tables["bids"]["volume_mw"].min()
    assert bought_mw == sum(mw for name, mw in sizes.items() if name not in paired)


def test_the_gain_is_what_the_blocks_earn_more_than_the_curves():
    # The pair buys 10 MWh and sells 8. The mirrored paths are (140, 210), (100, 220), (60, 90) and
    # (20, 0), where it earns 280, 760, 120, and nothing as it is rejected.
    gain_eur = offer(with_blocks(batteries={"B": STORE}), CYCLE_PATHS).gain_eur
    # Delivery may depart by a tick in each hour.
    assert gain_eur == pytest.approx((280 + 760 + 120) / 4, abs=5)


def test_starts_do_not_count_as_pairs():
    start = BlockOffer([Block("start", 50, np.ones(1))], 1)
    pair = BlockOffer([Block("a", 1, -np.ones(1)), Block("b", 2, np.ones(1), "loop", "a")], 9)
    chosen = choose_offers(Bidding(max_spread_pairs=0), [pair, None, start])
    assert [own is not None for own in chosen] == [False, False, True]


@pytest.mark.parametrize(
    ("reserve", "has_blocks"),
    [
        ({"obligation_mw": 1, "providers": ["S"]}, True),
        # Either may give it, but the unit would have to run through the night for it.
        ({"obligation_mw": 1, "block_hours": 24}, True),
        ({"price_eur_mw_h": 0, "providers": ["Gas"]}, True),
        ({"obligation_mw": 1, "providers": ["Gas"]}, False),
        ({"obligation_mw": 1, "providers": ["Gas"], "spinning": False}, False),
    ],
)
def test_only_a_reserve_that_the_unit_holds_turns_its_blocks_off(reserve, has_blocks):
    fleet = with_blocks(
        thermal_units={"Gas": GAS | {"quick_start_mw": 50}},
        batteries={
            "S": battery(initial_mwh=10, max_mwh=10, discharge_mw=1, wear_cost_eur_mwh=5000)
        },
        reserves={"R": {"direction": "up"} | reserve},
    )
    inputs, plan = bid(fleet, START_PATHS)
    assert any(block.name.startswith("Gas") for block in blocks_of(inputs, plan)) == has_blocks
    cleared(fleet, inputs, plan, START_PATHS[0])
