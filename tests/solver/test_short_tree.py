"""Plain branch and bound, against trying every choice."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from pipeline.solver.programme import Infeasible, Programme, Stopping
from pipeline.solver.short_tree import solve_by_short_tree
from pipeline.solver.solvers import solve

EXACT = Stopping(gap=0, seconds=60)


def knapsacks(seed):
    """Seven counts of 0 to 2 under three limits, and the least cost of all 2,187 choices."""
    rng = np.random.default_rng(seed)
    weights, costs = rng.uniform(-2, 9, (3, 7)), rng.uniform(-100, 20, 7)
    choices = np.array(list(product(range(3), repeat=7)))
    least = (choices[(choices @ weights.T <= 20).all(axis=1)] @ costs).min()
    programme = Programme(
        low=[0] * 7,
        high=[2] * 7,
        integers=list(range(7)),
        rows=[dict(enumerate(-row)) for row in weights],
        bounds=[-20] * 3,
        is_equation=[False] * 3,
        costs=dict(enumerate(costs)),
        fixed_cost=1e8,
    )
    return programme, costs, least


@pytest.mark.parametrize("gap", [0, 40])
def test_the_stated_gap_covers_the_best_choice(gap):
    for seed in range(60):
        programme, costs, least = knapsacks(seed)
        answer = solve_by_short_tree(programme, Stopping(gap, 60))
        assert answer.values == approx(np.round(answer.values))
        assert -1e-6 <= costs @ answer.values - least <= answer.gap + 1e-6 <= gap + 1e-5


def test_a_tree_that_is_not_finished_proves_nothing_and_highs_takes_over(monkeypatch):
    monkeypatch.setattr("pipeline.solver.short_tree._MOST_NODES", 2)
    programme, costs, least = knapsacks(1)
    assert solve_by_short_tree(programme, EXACT) is None
    assert costs @ solve(programme, "HiGHS", EXACT).values == approx(least)


def test_a_programme_that_only_fractions_solve_is_infeasible():
    half = Programme([0], [1], [0], rows=[{0: 2.0}], bounds=[1], is_equation=[True])
    with pytest.raises(Infeasible):
        solve(half, "HiGHS", EXACT)


def test_an_integer_s_tolerance_opens_no_large_gate():
    # A flow of 1 earns 10, through a gate that costs 100 to open.
    gate = Programme([0, 0], [1, 1], [0], [{0: 1e7, 1: -1.0}], [0], [False], {0: 100, 1: -10})
    assert solve(gate, "HiGHS", EXACT).values == approx([0, 0])
