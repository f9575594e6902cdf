"""Solvers besides HiGHS. Each is tried if it is installed: gurobipy, pyscipopt, PuLP 3's CBC."""

import math
import random

import pulp
import pytest
from pytest import approx

from pipeline.basics.errors import HeadraceError
from pipeline.solver import with_pulp
from pipeline.solver.problem import Problem, shadow_price_eur
from pipeline.solver.programme import Infeasible, Stopping

STOPPING = Stopping(gap=0.5, seconds=20)


@pytest.fixture(params=["PULP_CBC_CMD", "GUROBI", "SCIP_PY"])
def solver(request):
    if request.param not in pulp.listSolvers(onlyAvailable=True):
        pytest.skip(f"needs {request.param}")
    return request.param


def plant_with_little_water(solver, is_whole=True):
    """6 MWh of water for a unit of 4 to 10 MW, which earns 50 EUR/MWh and costs 100 to start."""
    problem = Problem(solver)
    on, power_mw = problem.integer() if is_whole else problem.variable(1, 1), problem.variable()
    problem.at_most(4 * on, power_mw)
    problem.at_most(power_mw, 10 * on)
    water = problem.at_most(power_mw, 6)
    problem.aim_at(50 * power_mw - 100 * on)
    return problem, water


def knapsack(solver, items, rows):
    problem, draw = Problem(solver), random.Random(1)
    taken = [problem.integer() for _ in range(items)]
    for _ in range(rows):
        problem.at_most(sum(draw.randint(1, 999) * one for one in taken), 125 * items)
    # Like a reservoir's worth, which would hide much in a relative gap.
    problem.aim_at(
        sum(draw.randint(500, 999) * one for one in taken) + 1e9 * problem.variable(0, 1)
    )
    return problem


@pytest.mark.parametrize("is_whole", [True, False])
def test_the_optimum_and_its_duals(solver, is_whole, capfd):
    problem, water = plant_with_little_water(solver, is_whole)
    proof = problem.solve(STOPPING)
    assert (proof.value_eur, shadow_price_eur(water)) == approx((200, 50))
    assert (proof.status, capfd.readouterr().out) == ("optimal", "")


def test_an_infeasible_day(solver):
    problem = Problem(solver)
    on, spill = problem.integer(), problem.variable()
    problem.at_most(7, 3 * on + problem.variable(0, 3))
    # Nothing bounds the spill, so presolve cannot tell infeasible from unbounded.
    problem.at_most(on, spill)
    problem.aim_at(spill)
    with pytest.raises(Infeasible):
        problem.solve(STOPPING)


@pytest.mark.parametrize("gap_eur", [0.5, 500])
def test_the_gap_is_in_euros(solver, gap_eur):
    best_eur = knapsack("HiGHS", 25, 3).solve(STOPPING).value_eur
    proof = knapsack(solver, 25, 3).solve(Stopping(gap_eur, 20))
    assert (proof.value_eur, proof.status) == (approx(best_eur, abs=gap_eur), "optimal")


@pytest.mark.slow
def test_a_plan_found_by_the_time_limit_is_kept(solver):
    proof = knapsack(solver, 250, 30).solve(Stopping(0.5, 3))
    assert (proof.status, proof.gap_eur, proof.value_eur > 1e9) == ("time_limit", math.inf, True)


def test_an_undefined_ending_is_infeasible_only_if_highs_agrees(monkeypatch):
    monkeypatch.setattr(
        with_pulp, "_run_another", lambda *_: with_pulp._Ending("Undefined", False, False)
    )
    problem = Problem("GUROBI")
    problem.equal(2 * problem.integer(9) + 4 * problem.integer(9), 7)
    with pytest.raises(Infeasible):
        problem.solve(STOPPING)
    with pytest.raises(HeadraceError, match="stopped with 'Undefined'"):
        plant_with_little_water("GUROBI")[0].solve(STOPPING)


def test_gurobi_gets_its_own_options_and_no_solver_need_give_duals(monkeypatch):
    """HiGHS stands in for it, and has no duals for a programme with integers."""
    asked = {}

    def stand_in(name, **options):
        asked.update(options)
        return pulp.HiGHS(msg=False)

    monkeypatch.setattr(pulp, "listSolvers", lambda onlyAvailable: ["GUROBI"])
    monkeypatch.setattr(pulp, "getSolver", stand_in)
    problem, water = plant_with_little_water("GUROBI")
    problem.solve(STOPPING)
    assert (asked["MIPGap"], asked["MIPGapAbs"], "gapAbs" in asked) == (0, 0.5, False)
    assert shadow_price_eur(water) == approx(50)
