"""A re-dispatch moves the heads that its own powers depend on."""

import numpy as np
import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.network.congestion import redispatch_plan
from pipeline.planning.warnings import plan_warnings
from tests.support.heads import cascade, random_cascade, random_prices, sloped
from tests.support.plans import audited_plan, by_interval, inputs_for, plant, portfolio


def moved(fleet, prices, **more):
    inputs = inputs_for(fleet, prices, **more)
    plan = redispatch_plan(fleet, inputs, audited_plan(fleet, inputs))
    assert audit_day(fleet, inputs, plan, None) == []
    return plan


def line(ptdf, limit_mw, **more):
    return {"lines": {"L": {"ptdf": ptdf, "limit_mw": limit_mw}}, **more}


def test_a_line_is_cleared_at_the_heads_that_follow():
    head = {"reference_m": 100, "tailwater_m": 0, "loss_s2_m5": 0.05}
    fleet = portfolio(
        reservoirs={"a": sloped(60, 60, [80, 120])},
        hydro_plants={"A": plant("a", head=head)},
        network=line({"A": 1}, 7, end_band_share=1),
    )
    plan = moved(fleet, [50] * 4)
    assert by_interval(plan, "A") == approx([7] * 4, abs=1e-3)
    assert plan.result["max_head_error_mw"] < 1e-4


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=pytest.mark.slow if n > 4 else ()) for n in range(40)]
)
def test_what_cannot_be_cleared_still_has_a_plan(seed):
    rng = np.random.default_rng(seed)
    steps, prices = random_cascade(rng, 1 + seed % 2), random_prices(rng, 8)
    ptdf = {f"P{n}": rng.choice([-0.6, 0.6]) for n in range(len(steps))}
    fleet, inflows = cascade(
        steps,
        thermal_units={"G": {"max_mw": 20, "cost_eur_mwh": 60}},
        network=line(ptdf | {"G": 0.8}, rng.uniform(2, 10)),
    )
    plan = moved(fleet, prices, inflows=inflows)
    flows = plan.tables["line_flows"]
    before_mw = (flows["flow_before_mw"].abs() - flows["limit_mw"]).clip(lower=0).sum()
    assert flows["overload_mw"].sum() <= before_mw + 0.01
    assert plan.result["max_head_error_mw"] < 0.01


def test_where_nothing_can_move_nothing_is_said_to():
    fleet = portfolio(
        thermal_units={"G": {"max_mw": 20, "cost_eur_mwh": 0}}, network=line({"G": 1}, 10)
    )
    plan = moved(fleet, [50])
    (warning,) = [w for w in plan_warnings(fleet, plan) if "look-ahead" not in w]
    assert warning.startswith("L stays overloaded")
    assert not plan.result["redispatched"]
