"""The thermal model against a dynamic programme that shares nothing with it."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from tests.support.plans import plan, portfolio


def random_unit(rng):
    """In whole MW, so that an optimum lies on whole MW too."""
    low, high = int(rng.integers(1, 4)), int(rng.integers(6, 10))
    return {
        "min_mw": low,
        "max_mw": high,
        "no_load_eur_h": int(rng.integers(0, 30)),
        "cost_curve": {
            "power_mw": [low, 5, high],
            "cost_eur_h": np.cumsum(rng.uniform(40, 150, 3)).tolist(),
        },
        "start_cost_eur_by_hours_off": {hours: int(rng.integers(0, 150)) for hours in (1, 3, 5)},
        "min_up_hours": int(rng.integers(0, 5)),
        "min_down_hours": int(rng.integers(0, 4)),
        "ramp_up_mw_h": int(rng.integers(1, 7)),
        "ramp_down_mw_h": int(rng.integers(1, 7)),
        "startup_mw": int(rng.integers(low, high + 1)),
        "shutdown_mw": int(rng.integers(low, high + 1)),
        "initial_mw": int(rng.choice([0, low, high])),
        "initial_hours": int(rng.integers(1, 6)),
    }


def best_profit(unit, prices):
    curve, starts = unit["cost_curve"], unit["start_cost_eur_by_hours_off"]

    @cache
    def onward(t, mw, hours):
        if t == len(prices):
            return 0
        options = []
        if not mw or (hours >= unit["min_up_hours"] and mw <= unit["shutdown_mw"]):
            options.append(onward(t + 1, 0, 1 if mw else hours + 1))
        for new in range(unit["min_mw"], unit["max_mw"] + 1):
            gain = (
                prices[t] * new
                - unit["no_load_eur_h"]
                - np.interp(new, curve["power_mw"], curve["cost_eur_h"])
            )
            if mw and -unit["ramp_down_mw_h"] <= new - mw <= unit["ramp_up_mw_h"]:
                options.append(gain + onward(t + 1, new, hours + 1))
            if not mw and hours >= unit["min_down_hours"] and new <= unit["startup_mw"]:
                options.append(
                    gain
                    - starts[5 if hours >= 5 else 3 if hours >= 3 else 1]
                    + onward(t + 1, new, 1)
                )
        return max(options)

    return onward(0, unit["initial_mw"], unit["initial_hours"])


@pytest.mark.parametrize("seed", range(40))
def test_a_random_unit_earns_what_the_dynamic_programme_does(seed):
    rng = np.random.default_rng(seed)
    unit, prices = random_unit(rng), rng.normal(35, 60, 16).round(1).tolist()
    day = plan(portfolio(thermal_units={"T": unit}), prices)
    assert day.result["profit_eur"] == approx(best_profit(unit, prices), abs=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_for_a_lone_unit_agrees_with_the_milp(seed):
    rng = np.random.default_rng(seed)
    ties = ("ramp_up_mw_h", "ramp_down_mw_h", "startup_mw", "shutdown_mw", "cost_curve")
    unit = {key: value for key, value in random_unit(rng).items() if key not in ties}
    sections = {
        "thermal_units": {"T": unit | {"cost_eur_mwh": 30}},
        "market": {"interval_minutes": (60, 30)[seed % 2]},
    }
    prices = rng.normal(35, 60, 20).round(1).tolist()
    # A connection that never binds sends the unit to the solver.
    tied = portfolio(**sections, grid_connections={"wide": {"max_export_mw": 1e4}})
    alone, due = plan(portfolio(**sections), prices).result, plan(tied, prices).result["profit_eur"]
    assert (alone["profit_eur"], alone["horizon_value_eur"]) == approx((due, due), abs=1e-4)
