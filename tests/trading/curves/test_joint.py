"""Copies of one model, lean where that is as good, earn what a model built for each path does."""

import math
import time

import numpy as np
import pytest

from pipeline.model.fleet import component_specs
from pipeline.planning.states import opening_state
from pipeline.planning.task import Task
from pipeline.trading.curves.joint import ordered_as_copies
from pipeline.trading.curves.lean_form import lean_form_earns_the_same, lean_form_reaches_all
from pipeline.trading.curves.ordering import are_in_order, ordered_jointly
from pipeline.trading.curves.price_paths import PriceGrid, price_paths
from pipeline.trading.curves.response import PriceResponse
from tests.support.bids import GAS, desk, inputs_with
from tests.support.plans import battery, curve, lake

PATHS = (45 + 40 * np.random.default_rng(5).normal(size=(6, 8))).round(1)
BENT = curve([10, 30, 50], [8, 30, 45], 2)


def ponds(upper=None, plant=None):
    return {
        "reservoirs": {"upper": lake(150, 120, **upper or {}), "lower": lake(40, 20)},
        "hydro_plants": {
            "Top": {"from": "upper", "to": "lower", "delay_minutes": 90, "turbines": BENT}
            | (plant or {}),
            "Foot": {"from": "lower", "turbines": curve([5, 40, 60], [4, 33, 45])},
        },
    }


def task_of(sections):
    fleet = desk(**sections)
    inputs = inputs_with(fleet, PATHS, inflows={name: [25] * 8 for name in fleet.reservoirs})
    return Task(fleet, inputs, opening_state(fleet, None, []), component_specs(fleet))


@pytest.mark.parametrize(
    "sections",
    [
        ponds(),
        ponds(plant={"pumps": curve([20], [25])}),
        ponds(upper={"spill": {"max_m3s": 0}}),
        ponds(upper={"min_release_m3s": 12}),
        ponds(plant={"turbines": curve([10, 50], [8, 45], start_cost_eur=300)}),
        {"thermal_units": {"G": GAS}},
        {"batteries": {"B": battery(max_mwh=12, initial_mwh=4, charge_efficiency=0.8)}},
    ],
)
def test_copies_give_the_volumes_of_a_model_for_each_path(sections):
    task = task_of(sections)
    paths = price_paths(task.inputs, PriceGrid.of(task.portfolio, task.inputs))
    free = PriceResponse(task).to(paths.prices_eur_mwh)
    assert not are_in_order(free, 8)
    copies, gap_eur = ordered_as_copies(task, paths, free, time.monotonic() + 60)
    built, _ = ordered_jointly(task, paths, free, whole=False)
    assert are_in_order(copies, 8) and math.isclose(gap_eur, 0)
    np.testing.assert_allclose(*([r.volumes_mw for r in fit] for fit in (copies, built)), atol=1e-4)


@pytest.mark.parametrize(
    ("sections", "reaches_all", "earns_the_same"),
    [
        (ponds(), True, True),
        (ponds(upper={"spill": {"cost_eur_he": 5}}), True, False),
        (ponds(plant={"turbines": curve([10, 50], [8, 45], start_cost_eur=300)}), True, False),
        (ponds(upper={"spill": {"max_m3s": 0}}), False, False),
        (ponds(upper={"spill": {"to": None}}), False, False),
        (ponds(upper={"min_release_m3s": 12}), False, False),
        (ponds(plant={"ramp_m3s_h": 20}), False, False),
        (ponds(plant={"pumps": curve([20], [25])}), False, False),
    ],
)
def test_the_lean_form_is_not_used_where_a_poor_load_may_pay(sections, reaches_all, earns_the_same):
    task = task_of(sections)
    assert lean_form_reaches_all(task) == reaches_all
    assert lean_form_earns_the_same(task) == earns_the_same
