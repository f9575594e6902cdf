"""The engine on the examples of SDDP.jl (commit ff6f7d20), against the optima stated there."""

from itertools import pairwise

import numpy as np
import pytest

from pipeline.water import sddp
from pipeline.water.stage import Stage, StageProgramme


def added(size, draws):
    """Equally likely draws, given after the state."""
    draws = np.array(draws, dtype=float)
    factors = np.tile(np.eye(size + draws.shape[1], size), (len(draws), 1, 1))
    offsets = np.hstack([np.zeros((len(draws), size)), draws])
    return sddp.Outcomes(np.full(len(draws), 1 / len(draws)), factors, offsets)


def hydro_thermal(low, high, fuel, draws, spill_cost=0):
    """A draw is an inflow and a demand."""
    lp = StageProgramme()
    opening, inflow, demand = lp.column(), lp.column(), lp.column()
    closing, hydro = lp.column(low, high), lp.column()
    thermal, spill = lp.column(gain=-fuel), lp.column(gain=-spill_cost)
    lp.row([(opening, 1), (inflow, 1), (hydro, -1), (spill, -1), (closing, -1)], 0, 0)
    lp.row([(hydro, 1), (thermal, 1), (demand, -1)], 0, 0)
    return sddp.Node(Stage(lp, [opening, inflow, demand], [closing], 0), added(1, draws))


def valley_stage(price, rains, ceiling):
    lp = StageProgramme()
    openings, rain = [lp.column(), lp.column()], [lp.column(), lp.column()]
    closings, from_above = [lp.column(0, 200), lp.column(0, 200)], []
    for opening, offered, closing in zip(openings, rain, closings, strict=True):
        points = {flow: lp.column(gain=price * mw) for flow, mw in ((50, 55), (60, 65), (70, 70))}
        lp.row([(share, 1) for share in points.values()], high=1)
        taken = lp.column()
        lp.row([(taken, 1), (offered, -1)], high=0)
        release = [(lp.column(gain=-1000), 1), *((share, flow) for flow, share in points.items())]
        leaving = [(column, -flow) for column, flow in release]
        lp.row([(opening, 1), (taken, 1), (closing, -1), *from_above, *leaving], 0, 0)
        from_above = release
    return sddp.Node(Stage(lp, openings + rain, closings, ceiling), added(2, rains))


def in_line(*nodes):
    for node, child in pairwise(nodes):
        node.children.append((1.0, child))
    return nodes[0]


def solved(first, opening, iterations=40, ceiling=0, paths=5):
    opening, random = np.array(opening, dtype=float), np.random.default_rng(1)
    root = sddp.root_node(len(opening), ceiling, [(1.0, first)])
    for _ in range(iterations):
        sddp.iterate(root, opening, random)
    return sddp.estimate(root, opening, paths, random)


def three_stages():
    draws = [(0, 150), (50, 150), (100, 150)]
    return in_line(*(hydro_thermal(0, 200, fuel, draws) for fuel in (50, 100, 150)))


def test_fast():
    first = in_line(hydro_thermal(0, 8, 5, [(6, 6)]), hydro_thermal(0, 8, 5, [(2, 6), (10, 6)]))
    assert solved(first, [0]) == pytest.approx((-10, -10, 0), abs=1e-6)


def test_three_stages():
    assert solved(three_stages(), [200]) == pytest.approx((-8333.33, -8333.33, 0), abs=0.01)


def test_an_endless_horizon():
    week = hydro_thermal(5, 15, 1, [(0, 7.5), (5, 5), (10, 2.5)], spill_cost=10)
    week.children.append((0.9, week))
    assert solved(week, [10], 50) == pytest.approx((-119.167, -119.167, 0), abs=0.001)


@pytest.mark.parametrize(
    ("is_rainy", "is_markov", "profit"),
    [(False, False, 835), (True, False, 838.333), (False, True, 851.8), (True, True, 855)],
)
def test_the_valley(is_rainy, is_markov, profit):
    rains = [(0, 0), (20, 0), (50, 20)] if is_rainy else [(0, 0)]
    first = valley_stage(1, [(0, 0)], 1e6)
    at_2, at_1 = valley_stage(2, rains, 1e6), valley_stage(1, rains, 1e6)
    at_3, at_4 = valley_stage(3, rains, 0), valley_stage(4, rains, 0)
    if is_markov:
        first.children += [(0.6, at_2), (0.4, at_1)]
        at_2.children += [(0.6, at_3), (0.4, at_4)]
        at_1.children += [(0.3, at_3), (0.7, at_4)]
    else:
        in_line(first, at_2, at_3)
    assert solved(first, [200, 200], ceiling=1e6) == pytest.approx((profit, profit, 0), abs=0.001)


def test_the_estimate_of_an_untrained_policy_is_what_it_earns():
    # Without cuts it uses water at once. With a, b, c the inflows, 50 + a is left for stage 2,
    # which burns 100 - a - b if that is positive: 100 * (100 + 2 * 50) / 9. Stage 3 opens with
    # a + b - 100, which is 50 twice and 100 once in nine, and burns what that and c lack of 150.
    stage_3 = (6 * 100 + 2 * 50 + (50 + 0 + 0) / 3) / 9
    cost = 100 * 200 / 9 + 150 * stage_3
    first = three_stages()
    # Among equal plans, keep water rather than spill it.
    for node in (first, first.children[0][1]):
        node.stage.add_cut(-1e-3, np.array([1e-6]))
    bound, mean, error = solved(first, [200], iterations=0, paths=600)
    assert bound == pytest.approx(0, abs=0.01)
    assert 0 < error < 0.02 * cost
    assert mean == pytest.approx(-cost, abs=3 * error)
