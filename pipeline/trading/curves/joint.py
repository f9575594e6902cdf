"""All price paths in one linear programme, where nothing but the price differs between them.

The model is built once and copied. Each copy starts from its own path's best plan, so the simplex
method has only the order of the volumes to mend.
"""

import time
from functools import partial
from itertools import chain, pairwise

import numpy as np
from highspy import HighsBasis, HighsBasisStatus

from pipeline.planning.task import Task
from pipeline.solver.background import in_background
from pipeline.solver.held import HeldProgramme
from pipeline.solver.linear import column_of
from pipeline.solver.programme import Answer, Infeasible, Programme
from pipeline.trading.curves.lean_form import lean_form_earns_the_same
from pipeline.trading.curves.price_paths import PricePaths
from pipeline.trading.curves.response import (
    HESITATION_EUR_MWH,
    Response,
    assemble_part,
    read_response,
)
from pipeline.trading.curves.supply import supplies
from pipeline.trading.parts import has_reserve

# A tie-break times a small probability would be near the solver's tolerance.
_COST_SCALE = 64


def differs_only_in_price(task: Task) -> bool:
    """Paths share reserve and a charge for risk, and each gives an open contract its own worth."""
    portfolio = task.portfolio
    has_contract = any(not spec.plants for spec in task.specs)
    return not (
        task.inputs.scenarios
        or has_reserve(task)
        or portfolio.uncertainty.risk_weight
        or (has_contract and any(contract.band for contract in portfolio.contracts.values()))
    )


def ordered_as_copies(
    task: Task, paths: PricePaths, free: list[Response], deadline: float
) -> tuple[list[Response], float]:
    """Units may run in part, and water keeps its value in each `free` plan. Also gives the gap."""
    assembly = assemble_part(task, relaxed=True, lean=lean_form_earns_the_same(task))
    problem, fleet, timeline = assembly.problem, assembly.model, task.inputs.timeline
    volumes_mw = [problem.variable(None) for _ in fleet.position_mw]
    for volume_mw, position_mw in zip(volumes_mw, fleet.position_mw, strict=True):
        problem.equal(volume_mw, position_mw)
    volumes = np.array(list(map(column_of, volumes_mw)), dtype=np.int32)
    costs, bases = _each_alone(
        problem.programme, volumes, timeline.hours * (paths.prices_eur_mwh - HESITATION_EUR_MWH)
    )
    joint = _copies(problem.programme, _COST_SCALE * paths.probability[:, None] * costs)
    by_path = volumes + costs.shape[1] * np.arange(len(costs))[:, None]
    _keep_price_order(joint, by_path[:, : timeline.kept], paths.prices_eur_mwh)
    joint.basis = _joined(bases, len(joint.rows))
    held = HeldProgramme(joint)
    if in_background(partial(held.solve, seconds=deadline - time.monotonic())) == np.inf:
        raise Infeasible
    groups, responses, gap_eur = supplies(fleet), [], 0.0
    # No value of water is read from this solution.
    duals = [0.0] * len(problem.programme.rows)
    solutions = held.values().reshape(costs.shape)
    for one, chance, values in zip(free, paths.probability, solutions, strict=True):
        problem.accept(Answer(values.tolist(), duals))
        response = read_response(fleet, groups, one.prices_eur_mwh, values[volumes], one.stored_eur)
        responses.append(response)
        gap_eur += chance * sum(error_eur() for error_eur in fleet.context.errors_eur)
    return responses, max(gap_eur, 0)


def _each_alone(
    programme: Programme, volumes: np.ndarray, revenues_eur_mw: np.ndarray
) -> tuple[np.ndarray, list[HighsBasis]]:
    """By path, the costs of all columns and the best plan's basis."""
    held, bases = HeldProgramme(programme, costs_change=True), []
    costs = np.tile(held.costs, (len(revenues_eur_mw), 1))
    costs[:, volumes] = -revenues_eur_mw
    for path_costs in costs[:, volumes]:
        held.set_costs(volumes, path_costs)
        if held.solve() == np.inf:
            raise Infeasible
        bases.append(held.basis())
    return costs, bases


def _copies(programme: Programme, costs: np.ndarray) -> Programme:
    """One for each row of `costs`."""
    count, columns = costs.shape
    return Programme(
        low=programme.low * count,
        high=programme.high * count,
        rows=[
            {first + column: weight for column, weight in row.items()}
            for first in range(0, costs.size, columns)
            for row in programme.rows
        ],
        bounds=programme.bounds * count,
        is_equation=programme.is_equation * count,
        costs=dict(enumerate(costs.ravel().tolist())),
    )


def _keep_price_order(joint: Programme, volumes: np.ndarray, prices_eur_mwh: np.ndarray) -> None:
    """Both by path and interval. Equal prices have one volume."""
    for columns, prices in zip(volumes.T.tolist(), prices_eur_mwh.T.tolist(), strict=False):
        ranked = sorted(zip(prices, columns, strict=True))
        for (low_price, low), (high_price, high) in pairwise(ranked):
            joint.rows.append({high: 1.0, low: -1.0})
            joint.bounds.append(0.0)
            joint.is_equation.append(low_price == high_price)


def _joined(bases: list[HighsBasis], rows: int) -> HighsBasis:
    """The rows after the copies' own do not bind yet."""
    basis, row_status = HighsBasis(), list(chain(*(one.row_status for one in bases)))
    basis.col_status = list(chain(*(one.col_status for one in bases)))
    basis.row_status = row_status + [HighsBasisStatus.kBasic] * (rows - len(row_status))
    basis.valid, basis.alien = True, False
    return basis
