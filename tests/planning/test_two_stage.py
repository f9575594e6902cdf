"""Bidding over scenarios, against closed forms and orderings that must hold."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.day.inputs import Scenario
from tests.support.plans import (
    DAY,
    audited_plan,
    battery,
    by_interval,
    farm,
    inputs_for,
    lake,
    plant,
    portfolio,
)
from tests.support.random_fleets import random_day, random_sections

WIND = {"wind_farms": {"W": farm()}}
GAS = {
    "thermal_units": {"T": {"min_mw": 10, "max_mw": 40, "cost_eur_mwh": 60, "no_load_eur_h": 100}}
}


def over(fleet, winds, prices, inflows=None, chances=None):
    """One scenario per row; a single row of prices serves all."""
    winds = np.array(winds, dtype=float).reshape(len(winds), -1)
    prices = np.broadcast_to(np.array(prices, dtype=float), winds.shape)
    base = inputs_for(fleet, prices[0], available={"W": 0})
    return base.over(
        [
            Scenario(
                chances[n] if chances else 1 / len(winds),
                prices[n].tolist(),
                base.inflow_m3s | ({"a": [float(inflows[n])] * winds.shape[1]} if inflows else {}),
                {"W": winds[n].tolist()},
            )
            for n in range(len(winds))
        ]
    )


def bid_on(fleet, *scenarios, **more):
    return audited_plan(fleet, over(fleet, *scenarios, **more))


def bids(day):
    return day.tables["positions"]["bid_mw"].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_one_scenario_gives_the_deterministic_result(seed):
    rng = np.random.default_rng(seed)
    sections = random_sections(rng)
    sections["planning"]["gap_eur"] = 0
    fleet = portfolio(**sections, uncertainty={"fixed": ("bid", "commitments", "dispatch")[seed]})
    whole = random_day(rng, fleet, DAY)
    inputs = inputs_for(
        fleet, whole.price_eur_mwh[:5], dict.fromkeys(fleet.reservoirs, 5), {"W": 7}
    )
    plain, stochastic = (
        audited_plan(fleet, own) for own in (inputs, inputs.over(inputs.all_scenarios))
    )
    assert stochastic.result["horizon_value_eur"] == approx(
        plain.result["horizon_value_eur"], abs=0.01
    )
    assert bids(stochastic) == approx(bids(plain), abs=1e-4)


@pytest.mark.parametrize(
    ("rule", "quantile"),
    [
        # The fractile is the loss on a surplus over the sum of both losses.
        ({"rule": "dual", "beta": 0.9}, 0.5),
        ({"rule": "spread", "spread_eur_mwh": 10}, 0.5),
        # A surplus would cost money, so it is curtailed: 50 is lost, against 75 on a shortfall.
        ({"rule": "dual", "beta": 1.5}, 50 / 125),
        ({"rule": "spread", "spread_eur_mwh": 150}, 50 / 200),
        ({"rule": "unpaid_surplus"}, 0),
    ],
)
def test_a_wind_only_bid_is_the_newsvendor_quantile(rule, quantile):
    winds = np.random.default_rng(0).weibull(2, 51) * 30
    day = bid_on(portfolio(**WIND, imbalance=rule), winds, [50])
    assert bids(day) == approx([np.quantile(winds, quantile, method="inverted_cdf")])


def test_under_a_quadratic_penalty_the_bid_is_the_mean():
    rule = {"rule": "quadratic", "quadratic_eur_mw2_h": 0.5}
    day = bid_on(portfolio(**WIND, imbalance=rule), [10, 20, 60], [50])
    assert bids(day) == approx([30], abs=0.1)
    assert day.result["expected_profit_eur"] == approx(
        50 * 30 - 0.5 * (400 + 100 + 900) / 3, abs=0.02
    )


@pytest.mark.parametrize(
    ("rule", "expected_eur"),
    [
        ({"rule": "dual", "beta": 0.5}, -400 - 10 * 10),
        ({"rule": "spread", "spread_eur_mwh": 3}, -400 - 3 * 10),
        ({"rule": "quadratic", "quadratic_eur_mw2_h": 1}, -400 - 100),
        ({"rule": "unpaid_surplus"}, -400),
    ],
)
def test_at_a_negative_price_no_imbalance_is_rewarded(rule, expected_eur):
    bound = {"W": farm(curtailable=False)}
    day = bid_on(portfolio(wind_farms=bound, imbalance=rule), [10, 30], [-20])
    assert day.result["expected_profit_eur"] == approx(expected_eur, abs=0.02)
    assert bid_on(portfolio(**WIND, imbalance=rule), [10, 30], [-20]).result[
        "expected_profit_eur"
    ] == approx(0, abs=0.02)


@pytest.mark.parametrize(
    ("fixed", "expected_eur"),
    # Bid 40 at 80. Calm: the unit covers it for 2,500. Windy: it stays off, or runs at 10 for
    # 700 with wind curtailed. With its output fixed too, it runs at 40 and the wind is not bid.
    [("bid", 3200 - 2500 / 2), ("commitments", 3200 - (2500 + 700) / 2), ("dispatch", 3200 - 2500)],
)
def test_the_more_is_fixed_the_less_is_earned(fixed, expected_eur):
    fleet = portfolio(
        **WIND, **GAS, imbalance={"rule": "unpaid_surplus"}, uncertainty={"fixed": fixed}
    )
    assert bid_on(fleet, [0, 40], [80]).result["expected_profit_eur"] == approx(expected_eur)


def test_a_dispatch_that_sees_the_price_earns_more():
    profits = [
        bid_on(
            portfolio(
                **WIND, **GAS, imbalance={"beta": 0}, uncertainty={"dispatch_sees_price": sees}
            ),
            [0, 0],
            [[20], [120]],
        ).result["expected_profit_eur"]
        for sees in (True, False)
    ]
    assert profits == approx([(4800 - 2500) / 2, 2800 - 2500])


def test_with_a_fixed_dispatch_spill_takes_up_uncertain_inflow():
    fleet = portfolio(
        **WIND,
        reservoirs={"a": lake(0, 0)},
        hydro_plants={"A": plant("a")},
        uncertainty={"fixed": "dispatch"},
    )
    day = bid_on(fleet, [0, 0], [50], inflows=[4, 9])
    assert by_interval(day, "A") == approx([4])
    assert [own.tables["reservoir_levels"]["spill_m3s"][0] for own in day.scenarios] == approx(
        [0, 5]
    )


@pytest.mark.parametrize(
    ("risk", "bid_mw"),
    [
        ({}, 30),
        ({"risk_weight": 0.9, "risk_tail": 0.2}, 10),
        ({"risk_weight": 0.9, "risk_tail": 1}, 30),
    ],
)
def test_risk_aversion_bids_what_the_worst_case_delivers(risk, bid_mw):
    day = bid_on(
        portfolio(**WIND, imbalance={"beta": 0.5}, uncertainty=risk),
        [10, 30],
        [40],
        chances=[0.2, 0.8],
    )
    assert bids(day) == approx([bid_mw])
    assert day.result["cvar_eur"] == approx(
        960 if risk.get("risk_tail") == 1 else 400 if risk else 0, abs=0.01
    )


def random_case(seed, **uncertainty):
    rng = np.random.default_rng(seed)
    fleet = portfolio(
        planning={"future_price_eur_mwh": 40},
        **WIND,
        **GAS,
        batteries={"B": battery(initial_mwh=8, charge_efficiency=0.8)},
        reserves={"R": {"direction": "up", "price_eur_mw_h": 5, "block_hours": 2}},
        imbalance={"beta": 0.6},
        uncertainty={"fixed": ("bid", "commitments", "dispatch")[seed % 3], **uncertainty},
    )
    return fleet, over(fleet, rng.uniform(0, 50, (5, 4)), rng.normal(55, 40, (5, 4)))


@pytest.mark.parametrize("seed", range(6))
def test_joint_bidding_is_never_below_separate(seed):
    joint, apart = (
        audited_plan(*random_case(seed, bid_apart=names)).result for names in ([], ["W"])
    )
    assert joint["horizon_value_eur"] >= apart["horizon_value_eur"] - 1e-3
    assert seed or joint["horizon_value_eur"] > apart["horizon_value_eur"] + 1


@pytest.mark.parametrize("seed", range(6))
def test_foresight_beats_the_stochastic_plan_which_beats_the_mean(seed):
    result = audited_plan(*random_case(seed, value_of_information=True)).result
    assert result["perfect_information_value_eur"] > 0
    assert result["stochastic_solution_value_eur"] >= -1e-3


def test_the_value_of_information_by_hand():
    fleet = portfolio(**WIND, imbalance={"beta": 0.5}, uncertainty={"value_of_information": True})
    result = bid_on(fleet, [0, 0, 30], [40]).result
    # Foresight earns 400. Bidding the median loses 20 on 10 MW, and bidding the mean on 40/3 MW.
    figures = result["perfect_information_value_eur"], result["stochastic_solution_value_eur"]
    assert figures == approx((200, 200 / 3), abs=0.01)


def test_a_load_that_one_scenario_cannot_meet_is_named():
    fleet = portfolio(
        {"max_purchase_mw": 0},
        **WIND,
        contracts={"c": {"mw": 8}},
        imbalance={"rule": "unpaid_surplus"},
    )
    with pytest.raises(HeadraceError, match="short by 3 MW from 00:00"):
        bid_on(fleet, [5, 20], [40])


@pytest.mark.parametrize(
    ("loose", "strict", "fault"),
    [("bid", "commitments", "other commitments"), ("commitments", "dispatch", "other dispatch")],
)
def test_the_audit_sees_a_scenario_that_knew_too_much(loose, strict, fault):
    fleets = [
        portfolio(**WIND, **GAS, imbalance={"rule": "unpaid_surplus"}, uncertainty={"fixed": f})
        for f in (loose, strict)
    ]
    inputs = over(fleets[0], [0, 40], [80])
    day = audited_plan(fleets[0], inputs)
    assert fault in " ".join(audit_day(fleets[1], inputs, day, None))
    swapped = replace(day, scenarios=day.scenarios[::-1])
    assert "scenario 1: W: power is above the forecast" in " ".join(
        audit_day(fleets[0], inputs, swapped, None)
    )
