"""Orders that are tampered with at prices that do not clear."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline.audit.day import audit_day
from pipeline.day.orders import Block, Curve, Orders
from pipeline.trading.desk import bid_day
from tests.support.plans import battery, curve, farm, inputs_for, lake, plant, portfolio

GAS = {"thermal_units": {"Gas": {"max_mw": 100, "cost_eur_mwh": 90}}}
PLANTS = GAS | {"batteries": {"B": battery(max_mwh=0, charge_mw=40, discharge_mw=0)}}
HOURS = np.eye(4)


def faults(fleet, ends_mw=None, blocks=(), stage="bid", origins=(), **more):
    """The day is planned at 50 EUR/MWh; `ends_mw` are the curves' volumes at floor and cap."""
    inputs = inputs_for(fleet, [50] * 4, **more)
    plan = bid_day(fleet, inputs, None).with_result(stage=stage)
    curves = Orders.of(plan.tables, inputs.timeline).curves
    if ends_mw:
        prices, mw = np.array([-500, 0, 100, 4000.0]), curves[0].volumes_mw[0]
        volumes_mw = np.array([min(ends_mw[0], mw), mw, mw, max(ends_mw[1], mw)])
        curves = [Curve(prices, volumes_mw)] * 4
    tables = Orders(curves, list(blocks)).tables(inputs.timeline)
    tables["provenance"] = pd.DataFrame({"origin": list(origins)})
    return " ".join(audit_day(fleet, inputs, replace(plan, tables=plan.tables | tables), None))


def sale(name, volumes_mw=HOURS[0], link=None, parent=None, price=3000):
    return Block(name, price, np.array(volumes_mw, dtype=float), link, parent)


def pair(name):
    return [sale(name, -HOURS[0], price=-400), sale(f"{name}2", HOURS[1], "loop", name)]


def family(children):
    return [sale("p"), *(sale(f"child {n}", HOURS[0], "linked", "p") for n in range(children))]


@pytest.mark.parametrize("stage", ["bid", "cleared"])
def test_hard_market_limits_bind_every_point_with_the_blocks(stage):
    fleet = portfolio({"max_sale_mw": 95, "max_purchase_mw": 30}, **PLANTS)
    assert faults(fleet, (-30, 95), stage=stage) == ""
    assert "market.max_sale_mw by 4905" in faults(fleet, (0, 5000), stage=stage)
    assert "market.max_purchase_mw by 0.1" in faults(fleet, (-30.1, 0), stage=stage)
    assert "market.max_sale_mw by 1" in faults(fleet, (0, 95), [sale("a")], stage)


def test_a_soft_limit_may_be_passed():
    soft = {"max_sale_mw": 95, "penalties": {"max_sale_mw": 10}}
    assert faults(portfolio(soft, **PLANTS), (0, 100)) == ""


HIGH_LAKE = lake(1000, 500, level_curve={"volume_hm3": [0, 3.6], "level_m": [80, 120]})
PUMPED = plant(
    "lake", count=2, pumps=curve([10], [15]), head={"reference_m": 100, "tailwater_m": 0}
)
HYDRO = {"reservoirs": {"lake": HIGH_LAKE}, "hydro_plants": {"Dam": PUMPED}}
WHOLE_DAY = {"from": "2025-01-06", "until": "2025-01-06"}


@pytest.mark.parametrize(
    ("sections", "least_mw", "most_mw"),
    [
        (PLANTS, -40, 100),
        (GAS | {"outages": [{"plant": "Gas", "max_mw": 70} | WHOLE_DAY]}, 0, 70),
        (GAS | {"contracts": {"load": {"mw": 30}}}, -30, 70),
        (HYDRO, -18, 24),
        (HYDRO | {"outages": [{"plant": "Dam", "unit": "turbine 1"} | WHOLE_DAY]}, -18, 12),
        ({"wind_farms": {"W": farm()}}, 0, 35),
        ({"wind_farms": {"W": farm()}, "uncertainty": {"wind": {"source": "files"}}}, 0, 102),
    ],
)
def test_orders_stay_within_what_the_plants_can_make_and_take(sections, least_mw, most_mw):
    fleet = portfolio(planning={"future_price_eur_mwh": 55}, **sections)
    wind = {"available": {"W": 35}}
    assert faults(fleet, (least_mw, most_mw), **wind) == ""
    assert "sell more than the plants" in faults(fleet, (least_mw, most_mw + 0.2), **wind)
    assert "buy more than the plants" in faults(fleet, (least_mw - 0.2, most_mw), **wind)
    assert "sell more than the plants" in faults(fleet, (least_mw, most_mw), [sale("a")], **wind)


@pytest.mark.parametrize(
    ("blocks", "bidding", "said"),
    [
        ([*family(6), *pair("a"), *pair("b"), *pair("c")], {}, ""),
        ([sale("a", [1, 0, 1, 0])], {"block_holes": True}, ""),
        ([sale("a", [1, 0, 1, 0])], {}, "has a hole"),
        ([sale("a", price=4000.1)], {}, "price outside -500 to 4000"),
        ([sale("a", price=3000.05)], {}, "off the ticks"),
        ([sale("a", [2, -1, 0, 0])], {}, "does not only sell or only buy"),
        ([sale("a", 11 * HOURS[0])], {"max_block_mw": 10}, "larger than 10 MW"),
        ([sale("a"), sale("a")], {}, "an interval twice"),
        ([sale("a"), sale("a", HOURS[1], price=3001)], {}, "more than one price"),
        (family(1)[1:], {}, "linked to no parent"),
        ([sale("a", link="linked", parent="a")], {}, "linked to no parent"),
        (family(7), {}, "7 children, over 6"),
        (family(13), {"max_children": 20}, "14 blocks, over 13"),
        ([sale("a"), sale("b", HOURS[1], "loop", "a")], {}, "does not both buy and sell"),
        ([*pair("a"), sale("b", HOURS[2], "linked", "a")], {}, "has further links"),
        ([block for name in "abcd" for block in pair(name)], {}, "4 spread pairs, over 3"),
    ],
)
def test_block_rules(blocks, bidding, said):
    found = faults(portfolio(bidding=bidding, **PLANTS), blocks=blocks)
    assert said in found
    assert bool(found) == bool(said)


def test_only_orders_published_before_the_block_rules_are_spared_them():
    fleet = portfolio(**PLANTS)
    assert faults(fleet, blocks=family(7), origins=["portfolio"]) == ""
    assert "7 children" in faults(fleet, blocks=family(7), origins=["portfolio", "orders"])
    assert "sell more" in faults(fleet, (0, 5000), origins=["portfolio"])
