"""A plan is rounded to nine decimals, and its inputs are not. Nor may a solver cost a day its plan."""

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.network import congestion
from pipeline.planning.head_search import HeadSearch
from pipeline.solver.least_change import LeastChange
from pipeline.solver.linear import value
from pipeline.solver.programme import Infeasible, OutOfTime, Stopping
from tests.support.heads import sloped
from tests.support.plans import audited_plan, by_interval, farm, inputs_for, plant, portfolio
from tests.support.replans import audited_bid, replanned, warned

# A mean of three scenarios, which rounds up.
WIND_MW = 50 / 3


def crowded(**more):
    """The plant sells 10 MW, and the line leaves it 24 - 16.67."""
    fleet = portfolio(
        reservoirs={"a": sloped(600, 600, [80, 120])},
        hydro_plants={"A": plant("a", **more)},
        wind_farms={"W": farm()},
        network={
            "lines": {"L": {"ptdf": {"A": 1, "W": 1}, "limit_mw": 24}},
            "wind_error": {"sd_by_lead_hours": {1: 0}},
            "end_band_share": 1,
        },
    )
    return fleet, inputs_for(fleet, [50] * 24, available={"W": WIND_MW})


@pytest.mark.parametrize("more", [{}, {"head": {"reference_m": 100, "tailwater_m": 0}}])
def test_a_farm_that_is_rounded_above_its_wind_changes_nothing(more):
    fleet, inputs = crowded(**more)
    bid = audited_bid(fleet, inputs)
    assert audit_day(fleet, inputs, bid, None) == []
    for plan in (bid, replanned(fleet, inputs, bid, 790)):
        assert by_interval(plan, "A") == approx([24 - WIND_MW] * 24, abs=2e-3)
        assert plan.tables["reservoir_levels"]["spill_m3s"].max() == approx(0, abs=1e-6)
        assert plan.result["curtailed_mwh"] >= 0


@pytest.mark.parametrize("conflict", [0, 3e-10, 1e-9, 1e-8, 1e-3])
def test_limits_conflict_only_beyond_the_linear_solvers_tolerance(conflict):
    """The least x² + 3y² with x + y = 4 is at 3 and 1. The least |x| + √3|y| is at 4 and 0."""
    problem = LeastChange("HiGHS", linear=False)
    x, y = problem.variable(), problem.variable()
    problem.change(x, 0, 1), problem.change(y, 0, 3), problem.equal(x + y, 4)
    for _ in range(24):
        problem.equal(problem.variable(0, 16), 16 + conflict)
    if conflict > 1e-6:
        with pytest.raises(Infeasible):
            problem.solve(Stopping(0, 10))
    else:
        problem.solve(Stopping(0, 10))
        assert [value(x), value(y)] == approx([3, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("failure", "advice"), [(Infeasible, "under outages"), (OutOfTime, "time_limit_seconds")]
)
def test_a_solver_that_fails_leaves_the_plants_alone_and_says_so(monkeypatch, failure, advice):
    def fail(*_):
        raise failure

    said = []
    monkeypatch.setattr(congestion, "_second_stage", fail)
    monkeypatch.setattr(congestion.log, "warning", said.append)
    fleet, inputs = crowded()
    bid = audited_bid(fleet, inputs)
    assert audit_day(fleet, inputs, bid, None) == []
    assert bid.result["max_overload_mw"] == approx(10 + WIND_MW - 24, abs=1e-3)
    assert advice in said[0]
    assert "L stays overloaded" in warned(fleet, bid)
    assert "L stays overloaded" in warned(fleet, replanned(fleet, inputs, bid, 790))


def test_a_plan_that_is_no_least_change_says_so(monkeypatch):
    fleet, inputs = crowded(head={"reference_m": 100, "tailwater_m": 0})
    plan, said = audited_plan(fleet, inputs), []
    search_from = HeadSearch._search_from

    def unsettled(search, start):
        search._settle = lambda _: start
        search_from(search, start)

    monkeypatch.setattr(HeadSearch, "_search_from", unsettled)
    monkeypatch.setattr(congestion.log, "warning", said.append)
    # Less than the wind alone, so that the line cannot be cleared.
    line = fleet.network.lines["L"].model_copy(update={"limit_mw": 15})
    network = fleet.network.model_copy(update={"lines": {"L": line}})
    fleet = fleet.model_copy(update={"network": network})
    assert audit_day(fleet, inputs, congestion.redispatch_plan(fleet, inputs, plan), None) == []
    assert "more than it must" in said[0]
