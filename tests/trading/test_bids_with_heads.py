"""Curves and their delivery, where the head moves."""

import numpy as np
import pytest
from pytest import approx

from pipeline.model.fleet import component_specs
from pipeline.planning.delivery import deliver
from pipeline.planning.states import opening_state
from pipeline.planning.task import Task
from tests.support.bids import bid, cleared
from tests.support.heads import sloped
from tests.support.plans import by_interval, inputs_for, plant, portfolio

HEAD = {"reference_m": 100, "tailwater_m": 0}


@pytest.mark.parametrize("price", [30, 42, 45, 50, 55, 70])
def test_a_curve_offers_each_mw_at_what_it_costs_with_the_loss(price):
    fleet = portfolio(
        planning={"prices": "forecast"},
        reservoirs={"a": sloped(9000, 5000, [100, 100.001], water_value_eur_he=36)},
        hydro_plants={"A": plant("a", (0, 100), (0, 90), head=HEAD | {"loss_s2_m5": 1e-3})},
    )
    inputs, plan = bid(fleet, [[41] * 3, [48] * 3, [60] * 3])
    day = cleared(fleet, inputs, plan, [price] * 3)
    # The best flow has price * 0.9 * (1 - 3e-5 * q ** 2) = 36.
    flow_m3s = min(np.sqrt(max(1 - 40 / price, 0) / 3e-5), 100)
    best_eur = 3 * flow_m3s * (price * 0.9 * (1 - 1e-5 * flow_m3s**2) - 36)
    used_eur = 36 * sum(by_interval(day, "A", "flow_m3s"))
    assert day.result["profit_eur"] - used_eur == approx(best_eur, rel=0.01, abs=3)
    assert day.traded("position_mw") == approx(day.traded("bid_mw"), abs=0.01)


def test_a_sale_that_needs_a_higher_head_is_delivered():
    fleet = portfolio(
        reservoirs={"a": sloped(40, 0, [80, 120])}, hydro_plants={"A": plant("a", head=HEAD)}
    )
    inputs = inputs_for(fleet, [50] * 4, inflows={"a": 10})
    task = Task(fleet, inputs, opening_state(fleet, None, []), component_specs(fleet))
    assert deliver(task, [0, 0, 2, 10.5]).position_mw == approx([0, 0, 2, 10.5], abs=1e-4)
