"""Successive linear programming: with the units held, steps to a plan that fits its own heads.

Each step has the tangents of power by volume and flow, so it sees what a higher head earns. A
volume or flow may move only so far, and half as far each time that it turns back.
"""

import math

import numpy as np

from pipeline.model.hydro.head import Cause
from pipeline.model.hydro.plant_head import OperatingPoint
from pipeline.planning.tightening import Assembly
from pipeline.solver.linear import Expr, total
from pipeline.solver.programme import Infeasible

Points = list[OperatingPoint]

_EXACT_MW = 1e-7
# Steps that look for a better plan; and all steps, with those that only close in on it.
_SEARCHING_STEPS, _STEPS = 40, 60
_REPAIRS = 6
# First radii: of full flow, and of the water that it passes over the horizon.
_FLOW_SHARE, _VOLUME_SHARE = 0.25, 0.1
_TURNING, _GOING_ON, _CLOSING, _REPAIRING = 0.5, 1.3, 0.2, 4.0
# Of the first radii, where only the duals are wanted.
_DUALS_SHARE = 1e-3


def points_of(assembly: Assembly) -> Points:
    return [head.point() for head in assembly.heads]


def step_to_true_heads(assembly: Assembly, tolerance_eur: float) -> Points:
    """From the assembly's solution. Where it finds no way on, it returns how far it came."""
    heads, points = assembly.heads, points_of(assembly)
    radii = _first_radii(assembly)
    last_moves, last_eur, closing, repairs = np.zeros(radii.shape), math.inf, False, 0
    for number in range(_STEPS):
        try:
            _linearise(assembly, points, radii)
            value_eur = assembly.problem.solve_again()
        except Infeasible:
            radii, repairs = _REPAIRING * radii, repairs + 1
            if repairs > _REPAIRS or not _repair(assembly, points, radii):
                break
            points = points_of(assembly)
            continue
        before, points = points, points_of(assembly)
        moves = np.array([new.causes - old.causes for new, old in zip(points, before, strict=True)])
        closing |= abs(value_eur - last_eur) <= tolerance_eur or number >= _SEARCHING_STEPS
        error_mw = max(head.error_mw(point) for head, point in zip(heads, points, strict=True))
        if error_mw <= _EXACT_MW and (closing or np.abs(moves).max() <= _EXACT_MW):
            break
        goes_on = (moves * last_moves > 0) & (np.abs(moves) > 0.99 * radii)
        turns = moves * last_moves < -_EXACT_MW * radii
        radii = radii * (
            _CLOSING if closing else np.select([turns, goes_on], [_TURNING, _GOING_ON], 1)
        )
        last_moves, last_eur = moves, value_eur
    return points


def take_true_duals(assembly: Assembly) -> None:
    """A plan that is held to its volumes has no value of water. Its tangents give it one."""
    radii = _DUALS_SHARE * _first_radii(assembly)
    # A limit on a volume would take a part of that value.
    radii[:, [Cause.ABOVE, Cause.BELOW]] = np.inf
    _linearise(assembly, points_of(assembly), radii)
    assembly.problem.renew_duals()


def _first_radii(assembly: Assembly) -> np.ndarray:
    """By plant, cause and interval."""
    context = assembly.contexts[0][0]
    count = len(context.intervals)
    shares = np.full((len(Cause), count), _FLOW_SHARE)
    shares[[Cause.ABOVE, Cause.BELOW]] = _VOLUME_SHARE * count * context.hours
    return np.array([max(head.law.full_m3s.values()) * shares for head in assembly.heads])


def _linearise(
    assembly: Assembly, points: Points, radii: np.ndarray, elastic: bool = False
) -> list[Expr]:
    problem, misses_mw = assembly.problem, []
    problem.rewind()
    for head, point, head_radii in zip(assembly.heads, points, radii, strict=True):
        misses_mw += head.linearise(problem, point, head.law.causes, elastic)
        head.confine(problem, point, head_radii)
    return misses_mw


def _repair(assembly: Assembly, points: Points, radii: np.ndarray) -> bool:
    """Steps to where the tangents are missed least."""
    misses_mw = _linearise(assembly, points, radii, elastic=True)
    try:
        assembly.problem.solve_again(least=total(misses_mw))
    except Infeasible:
        return False
    return True
