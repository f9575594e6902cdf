"""Plans at true heads, against a dynamic programme and plans that are known to exist."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from pipeline.planning.diagnosis import NoPlan
from pipeline.planning.warnings import plan_warnings
from pipeline.portfolio.portfolio import Portfolio
from tests.support.heads import (
    Step,
    best_on_grid_eur,
    cascade,
    random_cascade,
    random_prices,
    random_run,
    sloped,
)
from tests.support.plans import (
    audited_plan,
    by_interval,
    levels,
    plan,
    plant,
    portfolio,
    worth,
)
from tests.support.random_fleets import random_day, random_mixed_fleet

NO_MARKET = {"max_sale_mw": 0, "max_purchase_mw": 0}
HEAD = {"reference_m": 100, "tailwater_m": 0}


def seeds(quick, count):
    return [pytest.param(n, marks=() if n in quick else pytest.mark.slow) for n in range(count)]


def test_a_pond_is_kept_high():
    steps = [Step(100, 80, [8, 12], 12, ([0, 30], [0, 30]), inflow_m3s=15)]
    prices = [70 + 15 * np.sin(t / 2) + t / 2 for t in range(24)]
    fleet, inflows = cascade(steps)
    day, best_eur = plan(fleet, prices, inflows=inflows), best_on_grid_eur(steps, prices)
    assert worth(day) == approx(best_eur, rel=1e-3)
    assert day.result["status"] == "local_optimum"
    assert worth(day) + day.result["gap_eur"] >= best_eur


@pytest.mark.parametrize("seed", seeds({0, 8, 9, 20, 22}, 24))
def test_plan_and_bound_enclose_a_dynamic_programme(seed):
    rng = np.random.default_rng(seed)
    steps, prices = random_cascade(rng, 1 + seed % 2), random_prices(rng, 24)
    fleet, inflows = cascade(steps)
    day, best_eur = plan(fleet, prices, inflows=inflows), best_on_grid_eur(steps, prices)
    assert 0.999 * best_eur <= worth(day)
    assert best_eur <= worth(day) + day.result["gap_eur"] <= 1.08 * worth(day)
    assert day.result["max_head_error_mw"] < 1e-3


@pytest.mark.parametrize("seed", seeds(range(6), 60))
def test_a_load_that_some_plan_meets_is_met(seed):
    rng = np.random.default_rng(seed)
    steps, prices = random_cascade(rng, 1 + seed % 2), random_prices(rng, 10)
    load_mw, ends_he = random_run(rng, steps, 10)
    load = {"mw": load_mw + [0] * 14, "price_eur_mwh": 0}
    fleet, inflows = cascade(steps, ends_he, market=NO_MARKET, contracts={"load": load})
    assert plan(fleet, prices, inflows=inflows).result["max_head_error_mw"] < 1e-3


def rising(least_mw):
    """At the opening head of 80 m it makes 8 MW. Each HE that is kept adds 1 m."""
    return portfolio(
        reservoirs={"a": sloped(40, 0, [80, 120])},
        hydro_plants={"A": plant("a", head=HEAD, min_output_mw=[0, 0, 0, least_mw] + [0] * 20)},
    )


def test_water_is_held_back_for_a_minimum_output():
    day = plan(rising(10.5), [90, 90, 90, 1], inflows={"a": 10})
    assert by_interval(day, "A")[3] == approx(10.5, abs=1e-3)
    assert levels(day, "a")[2] == approx(25, abs=0.01)


def test_an_output_beyond_every_head_is_refused():
    with pytest.raises(NoPlan, match="min_output_mw"):
        plan(rising(11.1), [90, 90, 90, 1], inflows={"a": 10})


def test_a_head_is_lowered_for_a_load_below_the_least_output():
    # The turbine makes 10 MW or none at 100 m, and 12 MW at the opening head.
    load = {"mw": [0, 10] + [0] * 22, "price_eur_mwh": 0}
    fleet = portfolio(
        NO_MARKET,
        reservoirs={"a": sloped(40, 40, [80, 120])},
        hydro_plants={"A": plant("a", [10], [10], head=HEAD)},
        contracts={"load": load},
    )
    assert by_interval(plan(fleet, [50, 50]), "A", "head_m")[1] == approx(100, abs=0.01)


def test_seasonal_lakes_in_series_raise_no_alarm():
    units = {"flow_m3s": (100, 240, 300), "power_mw": (80, 230, 270)}
    fleet = portfolio(
        planning={"future_price_eur_mwh": 50, "gap_eur": 10},
        reservoirs={"a": sloped(2e5, 1e5, [190, 220]), "b": sloped(1e5, 5e4, [90, 110])},
        hydro_plants={
            "A": plant("a", to="b", head={"reference_m": 100}, **units),
            "B": plant("b", head=HEAD, **units),
        },
    )
    day = plan(fleet, [52 + 8 * np.sin(t / 4) for t in range(24)])
    assert day.result["gap_eur"] < 0.001 * day.result["profit_eur"]
    assert plan_warnings(fleet, day) == []


def test_a_wide_gap_is_told_as_what_it_is():
    steps = [Step(100, 80, [8, 12], 12, ([0, 30], [0, 300]), inflow_m3s=15)]
    fleet, inflows = cascade(steps)
    day = plan(fleet, [70 + np.sin(t) for t in range(24)], inflows=inflows)
    (warning,) = plan_warnings(fleet, day)
    assert "the heads move so far" in warning


@pytest.mark.parametrize("seed", seeds({0}, 12))
def test_mixed_portfolios_end_on_their_true_heads(seed):
    rng, first = np.random.default_rng(300 + seed), date(2025, 3, 30)
    tree = random_mixed_fleet(rng, first).model_dump(by_alias=True, exclude_unset=True)
    for one in tree["hydro_plants"].values():
        if tree["reservoirs"][one["from"]].get("level_curve"):
            below = tree["reservoirs"].get(one.get("to"), {}).get("level_curve")
            rating = {"tailwater_curve": {"release_m3s": [0, 10, 40], "level_m": [99, 100, 102]}}
            tail = {"tailwater_m": 100} if below else rating
            one["head"] = {"reference_m": 100, "loss_s2_m5": 0.003} | tail
    fleet = Portfolio.model_validate(tree)
    inputs = replace(random_day(rng, fleet, first), price_levels_eur_mwh=[-5, 20, 35, 50, 80])
    assert audited_plan(fleet, inputs).result["max_head_error_mw"] < 0.01
