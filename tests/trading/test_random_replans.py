"""Random portfolios, re-planned at random minutes on random facts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipeline.trading.settlement import settle
from pipeline.trading.standing import Basis
from tests.support.replans import (
    random_facts,
    random_outage,
    random_start,
    replanned,
    warned,
    with_outages,
)

TABLES = ("schedule", "reservoir_levels", "gate_flows", "battery_levels", "reserves", "positions")


def assert_same_past(plan, earlier):
    for name in TABLES:
        now, before = (
            rows[rows["start_utc"] < plan.result["as_of_utc"]].reset_index(drop=True)
            for rows in (plan.tables[name], earlier.tables[name])
        )
        pd.testing.assert_frame_equal(now, before, check_exact=True)


def assert_stands(plan, earlier):
    for name in TABLES:
        pd.testing.assert_frame_equal(plan.tables[name], earlier.tables[name], check_exact=True)
    assert plan.result["horizon_value_eur"] == approx(earlier.result["horizon_value_eur"], abs=0.01)


def assert_no_worse(plan, earlier):
    gaps_eur = plan.result["gap_eur"] + earlier.result["gap_eur"]
    assert plan.result["horizon_value_eur"] >= earlier.result["horizon_value_eur"] - gaps_eur - 1


def play(seed):
    rng = np.random.default_rng(seed)
    fleet, inputs, first = random_start(rng)
    minutes = sorted(rng.integers(0, inputs.timeline.kept * inputs.timeline.minutes, 3).tolist())
    assert_stands(replanned(fleet, inputs, first, minutes[0], Basis(fleet, inputs)), first)
    plan = replanned(fleet, inputs, first, minutes[0])
    assert_same_past(plan, first)
    assert_no_worse(plan, first)
    basis = Basis(fleet, plan.inputs)

    fleet = with_outages(fleet, *(random_outage(rng, fleet, inputs, minutes[1]) for _ in range(2)))
    facts = random_facts(rng, fleet, inputs, minutes[1])
    plan = replanned(fleet, inputs, plan, minutes[1], basis, **facts)
    warned(fleet, plan)
    assert_stands(
        replanned(fleet, inputs, plan, minutes[2], Basis(fleet, plan.inputs), **facts), plan
    )
    again = replanned(fleet, inputs, plan, minutes[2], **facts)
    assert_same_past(again, plan)

    _, figures = settle(fleet, again, replace(again.inputs, as_of_s=None), {}, {}, None)
    assert figures["settled_profit_eur"] == approx(again.result["profit_eur"], abs=0.01)
    assert figures["water_surprise_eur"] == approx(0, abs=0.05)
    return fleet, first, plan, again


# Seeds that solve quickly.
@pytest.mark.parametrize("seed", [0, 1, 3, 8, 9, 12, 22])
def test_the_past_stays_and_any_facts_leave_a_plan(seed):
    play(seed)
