"""The short tree and its cuts, against scipy's solver on seeded programmes."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from pipeline.solver.gomory import GomoryCuts
from pipeline.solver.held import loaded
from pipeline.solver.programme import Programme, Stopping
from pipeline.solver.short_tree import solve_by_short_tree


def random_case(seed):
    """With equations, a free column, bounds off zero, and a fixed column. Also its optimum."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(-9, 10, (7, 14)) * (rng.random((7, 14)) < 0.6)
    low, high = rng.integers(-2, 1, 14).astype(float), rng.integers(1, 5, 14).astype(float)
    low[0] = high[0]
    is_equation, is_integer = np.arange(7) < 2, np.arange(14) < 8
    inside = np.where(is_integer, rng.uniform(low, high).round(), rng.uniform(low, high))
    low[-1], high[-1], weights[0, -1] = -np.inf, np.inf, 3
    bounds = weights @ inside - ~is_equation * rng.uniform(0, 3, 7)
    costs = rng.normal(0, 100, 14)
    best = milp(
        costs,
        constraints=LinearConstraint(weights, bounds, np.where(is_equation, bounds, np.inf)),
        integrality=is_integer,
        bounds=Bounds(low, high),
        options={"mip_rel_gap": 0},
    )
    programme = Programme(
        low=[*low[:-1], None],
        high=[*high[:-1], None],
        integers=list(range(8)),
        rows=[{n: float(w) for n, w in enumerate(row) if w} for row in weights],
        bounds=bounds.tolist(),
        is_equation=is_equation.tolist(),
        costs=dict(enumerate(costs.tolist())),
        is_degenerate=True,
    )
    return programme, costs, best.fun


def test_cuts_raise_the_bound_and_never_above_the_optimum():
    closed = []
    for seed in range(40):
        programme, _, least = random_case(seed)
        highs, bounds = loaded(programme, presolve="off"), []
        cuts = GomoryCuts(programme, highs)
        for _ in range(6):
            highs.run()
            bounds.append(highs.getObjectiveValue())
            cuts.add()
        assert bounds[-1] <= least + 1e-3
        if least - bounds[0] > 1e-3:
            closed.append((bounds[-1] - bounds[0]) / (least - bounds[0]))
    assert np.mean(closed) > 0.5


@pytest.mark.parametrize("gap", [0, 40])
def test_the_tree_is_within_the_gap_that_it_reports(gap):
    for seed in range(40, 70):
        programme, costs, least = random_case(seed)
        answer = solve_by_short_tree(programme, Stopping(gap, 60))
        assert least - 1e-3 <= costs @ answer.values <= least + answer.gap + 1e-3
        assert answer.gap <= gap + 1e-3
        assert len(answer.duals) == len(programme.rows)
