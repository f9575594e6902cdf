"""Reserve that was sold and cannot be given stops no day."""

from dataclasses import replace

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.network.congestion import redispatch_plan
from pipeline.planning.warnings import plan_warnings
from pipeline.trading.desk import clear_day, replan_day
from tests.support.bids import bid, cleared, desk, flat
from tests.support.calls import held_mw
from tests.support.plans import DAY, by_interval, lake, plant

PAID = {"direction": "up", "price_eur_mw_h": 100, "max_mw": 30}
OWED = {"direction": "up", "obligation_mw": 30}


def gas(product=PAID, out_from=None, max_mw=0, style="curves"):
    outage = {"plant": "T", "from": f"{DAY} {out_from or 0:02d}:00", "until": DAY, "max_mw": max_mw}
    return desk(
        thermal_units={"T": {"min_mw": 20, "max_mw": 100, "cost_eur_mwh": 50}},
        reserves={"up": product},
        outages=[] if out_from is None else [outage],
        bidding={"style": style},
    )


def unheld_mw(day):
    return day.tables["breaches"].query("limit_key == 'sold_mw'")["amount"].tolist()


def replanned(fleet, inputs, earlier, interval):
    day = replan_day(fleet, inputs, None, earlier, interval)
    assert audit_day(fleet, inputs, day, None, earlier) == []
    return day


@pytest.mark.parametrize("style", ["curves", "fixed"])
@pytest.mark.parametrize("product", [PAID, OWED])
@pytest.mark.parametrize(("max_mw", "left_mw"), [(0, 0), (32, 12)])
def test_an_outage_after_the_gate_leaves_what_can_be_given(product, max_mw, left_mw, style):
    inputs, plan = bid(gas(product, style=style), flat(60))
    fleet = gas(product, 2, max_mw, style)
    day = cleared(fleet, inputs, plan, [60] * 4)
    assert held_mw(day) == approx([30, 30, left_mw, left_mw])
    assert unheld_mw(day) == approx([30 - left_mw] * 2)
    assert day.result["reserve_revenue_eur"] == approx((product is PAID) * 200 * (30 + left_mw))
    assert day.result["penalty_eur"] == 0
    warning = f"up: sold reserve short by {30 - left_mw} MW from 02:00"
    assert warning in " ".join(plan_warnings(fleet, day))


def test_reserve_comes_before_energy():
    inputs, plan = bid(gas(), flat(60))
    day = cleared(gas(PAID, 2, 60), inputs, plan, [60] * 4)
    assert (by_interval(day, "T"), unheld_mw(day)) == (approx([70, 70, 30, 30]), [])


def test_a_replan_holds_the_reserve_again_once_it_can():
    inputs, plan = bid(gas(), flat(60))
    tripped = replanned(gas(PAID, 2), inputs, cleared(gas(), inputs, plan, [60] * 4), 2)
    assert held_mw(tripped) == approx([30, 30, 0, 0])
    outage = {"plant": "T", "from": f"{DAY} 02:00", "until": f"{DAY} 03:00"}
    back = desk(thermal_units=gas().thermal_units, reserves={"up": PAID}, outages=[outage])
    day = replanned(back, inputs, tripped, 3)
    assert (held_mw(day), unheld_mw(day)) == (approx([30, 30, 0, 30]), approx([30]))


def test_a_soft_obligation_that_is_given_up_is_told_too():
    product = PAID | {"obligation_mw": 10, "penalties": {"obligation_mw": 7}}
    inputs, plan = bid(gas(product), flat(60))
    day = cleared(gas(product, 0), inputs, plan, [60] * 4)
    assert (unheld_mw(day), day.result["penalty_eur"]) == (approx([30] * 4), approx(7 * 10 * 4))


def test_giving_up_a_soft_obligation_leaves_the_past_as_it_was():
    product = OWED | {"penalties": {"obligation_mw": 7}}
    inputs, plan = bid(gas(product), flat(55))
    day = replanned(gas(product, 2), inputs, cleared(gas(product), inputs, plan, [55] * 4), 2)
    assert (held_mw(day), day.result["penalty_eur"]) == (approx([30, 30, 0, 0]), approx(7 * 60))


def test_reserve_sold_beyond_a_release_limit_is_cut_to_it():
    def dam(**limits):
        return desk(
            future=50,
            reservoirs={"L": lake(9000, 5000, **limits)},
            hydro_plants={"H": plant("L", (20, 100), (20, 100))},
            reserves={"up": {"direction": "up", "price_eur_mw_h": 20}},
        )

    inputs, plan = bid(dam(), flat(60))
    day = cleared(dam(max_release_m3s=30), inputs, plan, [60] * 4)
    assert (held_mw(day), unheld_mw(day)) == (approx([10] * 4), approx([70] * 4))


def test_a_redispatch_gives_up_no_more_of_it():
    def dam(*outages):
        return desk(
            reservoirs={"L": lake(9000, 5000)},
            hydro_plants={"H": plant("L", (0, 100), (0, 100))},
            reserves={"up": OWED},
            outages=outages,
            network={"lines": {"out": {"ptdf": {"H": 0.5}, "limit_mw": 20}}},
        )

    fleet = dam({"plant": "H", "from": f"{DAY} 02:00", "until": DAY, "max_mw": 10})
    inputs, plan = bid(dam(), flat(60))
    day = redispatch_plan(fleet, inputs, cleared(fleet, inputs, plan, [60] * 4))
    assert audit_day(fleet, inputs, day, None) == []
    assert by_interval(day, "H") == approx([40, 40, 0, 0], abs=1e-3)
    assert unheld_mw(day) == approx([20, 20])


def test_the_audit_refuses_a_shortfall_that_is_not_listed_or_is_in_a_bid():
    inputs, plan = bid(gas(OWED), flat(60))
    fleet = gas(OWED, 2)
    day = clear_day(fleet, inputs, None, plan)
    silent = replace(day, tables=day.tables | {"breaches": day.tables["breaches"][:0]})
    for wrong in (silent, day.with_result(stage="bid")):
        assert "up: reserve short by 30" in " ".join(audit_day(fleet, inputs, wrong, None))


def test_a_soft_block_that_was_given_up_is_not_held_for_its_last_hours():
    """The first block is lost to an outage in its first hour. The second is untouched."""
    product = PAID | {"obligation_mw": 10, "penalties": {"obligation_mw": 7}, "block_hours": 4}
    inputs, plan = bid(gas(product), flat(60, count=8))
    outage = {"plant": "T", "from": f"{DAY} 00:00", "until": f"{DAY} 01:00"}
    fleet = desk(thermal_units=gas().thermal_units, reserves={"up": product}, outages=[outage])
    first = cleared(fleet, inputs, plan, [60] * 8)
    for day in (first, *(replanned(fleet, inputs, first, interval) for interval in (2, 4))):
        assert held_mw(day) == approx([0] * 4 + [30] * 4)
        assert day.result["penalty_eur"] == approx(7 * 10 * 4)
