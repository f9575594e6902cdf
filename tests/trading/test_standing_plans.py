"""A re-plan keeps the rest of the day if nothing has changed, and solves it if anything has."""

from dataclasses import replace

import pytest
from pytest import approx

from pipeline.day.facts import Trades
from pipeline.day.inputs import Scenario
from pipeline.trading.desk import clear_day
from pipeline.trading.standing import Basis
from tests.support.plans import DAY, HM3_PER_HE, farm, inputs_for, lake, plant, portfolio
from tests.support.replans import audited_bid, reading, replanned, stored, warned, with_outages

# No solve of these small days ends so, which tells a plan that stands from a new one.
MARK = {"status": "time_limit", "gap_eur": 77.0}


def dam(planning=None, pond=None, **sections):
    return portfolio(
        planning={"future_price_eur_mwh": 30, "lookahead_hours": 2, "gap_eur": 1}
        | (planning or {}),
        reservoirs={"L": lake(2000, 1000) | (pond or {})},
        hydro_plants={"H": plant("L", (10, 30), (10, 30), count=2)},
        wind_farms={"W": farm()},
        **sections,
    )


FLEET = dam()
INPUTS = inputs_for(FLEET, [80] * 6, {"L": 5}, {"W": 20}, kept=4)


@pytest.fixture(scope="module")
def first():
    return audited_bid(FLEET, INPUTS).with_result(**MARK)


def stands(first, fleet=FLEET, **changes):
    plan = replanned(fleet, INPUTS, first, 120, Basis(FLEET, INPUTS), **changes)
    return plan.result["gap_eur"] == MARK["gap_eur"]


def out(begins, until, announced="00:00"):
    times = {"from": begins, "until": until, "announced": announced}
    return with_outages(FLEET, {"plant": "W"} | {k: f"{DAY} {v}" for k, v in times.items()})


@pytest.mark.parametrize("minute", [0, 50, 180])
def test_it_keeps_its_worth_its_gap_and_its_warning(first, minute):
    plan = replanned(FLEET, INPUTS, first, minute, Basis(FLEET, INPUTS))
    # Six hours of 80 MW at 80 EUR/MWh, and 1000 - 6 * 55 HE at 30 EUR.
    assert plan.result["horizon_value_eur"] == approx(6 * 80 * 80 + 670 * 30, abs=0.1)
    assert (plan.result["stage"], plan.closing) == ("replanned", first.closing)
    assert "a plan up to 77 EUR better may exist" in warned(FLEET, plan)


CHANGES = {
    "inflow": {"inflow_m3s": {"L": [5, 5, 5, 5.000001, 5, 5]}},
    "inflow ahead": {"inflow_m3s": {"L": [5, 5, 5, 5, 5, 5.000001]}},
    "past inflow": {"inflow_m3s": {"L": [5.001, 5, 5, 5, 5, 5]}},
    "wind": {"available_mw": {"W": [20, 20, 20.000001, 20, 20, 20]}},
    "price": {"price_eur_mwh": [80, 80, 80.01, 80, 80, 80]},
    "price ahead": {"price_eur_mwh": [80, 80, 80, 80, 80, 80.01]},
    "price levels": {"price_levels_eur_mwh": [1.0, 2.0]},
    "trade": {"trades": Trades([], [0, 0, 0, -0.1], [0, 0, 0, -8])},
    "accepted volume": {"trades": Trades([80, 80, 80, 79.9])},
    "meter value": {"metered_mw": {"H": [59.99, None, None, None]}},
    "level": {"readings": [reading(INPUTS, 120, "L", "volume_hm3", 890.001 * HM3_PER_HE)]},
    "status": {"readings": [reading(INPUTS, 120, "H", "on", 0, "turbine 1")]},
    "outage": {"fleet": out("03:59", "04:00")},
    "outage ahead": {"fleet": out("05:00", "05:01")},
    "portfolio": {"fleet": dam(pond={"min_hm3": 0.001})},
    "gap": {"fleet": dam({"gap_eur": 0.5})},
    "effort": {"fleet": dam({"effort": 2})},
    "time limit": {"fleet": dam({"time_limit_seconds": 301})},
}
NO_CHANGES = {
    "past trade": {"trades": Trades([], [-5, 0, 0, 0], [-400, 0, 0, 0])},
    "past wind": {"metered_mw": {"W": [12, None, None, None]}},
    "level as planned": {"readings": [reading(INPUTS, 120, "L", "volume_hm3", 890 * HM3_PER_HE)]},
    "outage that is over": {"fleet": out("00:30", "02:00")},
    "outage past the horizon": {"fleet": out("06:00", "07:00")},
    "outage not yet announced": {"fleet": out("03:00", "04:00", "02:30")},
    "wider gap": {"fleet": dam({"gap_eur": 500})},
}


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_is_solved(first, change):
    assert not stands(first, **CHANGES[change])


@pytest.mark.parametrize("change", NO_CHANGES)
def test_what_does_not_bear_on_the_rest_leaves_it(first, change):
    assert stands(first, **NO_CHANGES[change])


def test_a_plan_whose_lookahead_has_no_stored_worth_is_solved(first):
    assert not stands(
        replace(first, tables=first.tables | {"value_parts": first.tables["value_parts"][:0]})
    )
    fleet = dam(uncertainty={"wind": {"source": "files"}})
    winds = [{"W": [mw] * 6} for mw in (10.0, 30.0)]
    inputs = INPUTS.over([Scenario(0.5, INPUTS.price_eur_mwh, INPUTS.inflow_m3s, w) for w in winds])
    bid = audited_bid(fleet, inputs).with_result(**MARK)
    assert replanned(fleet, inputs, bid, 120, Basis(fleet, inputs)).result["status"] == "optimal"


def test_a_bid_is_not_taken_to_have_prices_that_were_corrected_since(first):
    inputs = replace(INPUTS, price_eur_mwh=[80, 80, 20, 80, 80, 80])
    assert replanned(FLEET, inputs, first, 120, Basis(FLEET, inputs)).result["status"] == "optimal"


@pytest.mark.parametrize("minute", [120, 230])
def test_the_warning_of_a_limit_in_the_lookahead_stays(first, minute):
    fleet = dam(pond={"min_release_m3s": {"series": "least"}})
    inputs = replace(INPUTS, series={"least": [0.0] * 5 + [1500.0]})
    cleared = stored(clear_day(fleet, inputs, None, first))
    assert "no plan keeps every hard limit" in warned(fleet, cleared)
    inputs = replace(inputs, as_of_s=None)
    plan = replanned(fleet, inputs, cleared, minute, Basis(fleet, inputs))
    assert "no plan keeps every hard limit" in warned(fleet, plan)
    assert plan.rows("breaches") == cleared.rows("breaches")
