"""How a part of the portfolio would run on any path of prices, from a model built once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
from highspy import HighsBasis

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.model.fleet import Fleet
from pipeline.model.market import limit_position
from pipeline.model.refinements import Refinements
from pipeline.planning.rounds import Assembly
from pipeline.planning.task import Task
from pipeline.solver.background import side_by_side
from pipeline.solver.held import HeldProgramme
from pipeline.solver.linear import Expr, total, value
from pipeline.solver.problem import Problem
from pipeline.solver.programme import Answer, Infeasible
from pipeline.trading.curves.supply import Supply, supplies

# A model of more columns is solved in two lanes: two on every machine, so that answers agree.
_LANE_COLUMNS = 1000
# A square is followed by chords between these shares of the part's range of power.
_CHORD_EDGES = np.array([0, 1 / 128, 1 / 32, 1 / 8, 1 / 3, 1, 100])
# Off every price, so that nothing is sold at exactly its cost, and so in the tick below it.
HESITATION_EUR_MWH = 5 * TIE_BREAK_EUR
_WHOLE_GAP_EUR, _WHOLE_NODES = 1e-3, 50

Paths = Sequence[np.ndarray] | np.ndarray


@dataclass(frozen=True)
class Response:
    """A plan for one path. Arrays are by interval, and those of supplies by supply and interval."""

    prices_eur_mwh: np.ndarray
    # At the heads of the model, and what the plan's own heads add to that.
    volumes_mw: np.ndarray
    head_gain_mw: np.ndarray
    # At the reference head.
    supplies_mw: np.ndarray
    # The true head over the reference head.
    scales: np.ndarray
    stored_eur: np.ndarray

    def where(self, chosen: np.ndarray, other: "Response") -> "Response":
        """The other's in the chosen intervals."""
        names = [field.name for field in fields(self)]
        return Response(*(np.where(chosen, getattr(other, n), getattr(self, n)) for n in names))


@dataclass(frozen=True)
class Pull:
    """Charges `eur_mw2_h` / 2 for the square of the distance from `target_mw`."""

    target_mw: np.ndarray
    eur_mw2_h: float
    range_mw: float


def read_response(
    fleet: Fleet,
    groups: list[Supply],
    prices_eur_mwh: np.ndarray,
    volumes_mw: np.ndarray,
    stored_eur: np.ndarray | None = None,
) -> Response:
    """From the last solution of the fleet's problem, and so is `stored_eur` unless it is given."""
    portfolio, count = fleet.context.portfolio, len(prices_eur_mwh)
    heads_m = true_heads_m(fleet)
    power_mw, assumed, true = np.ones((3, len(groups), count))
    if stored_eur is None:
        stored_eur = np.ones_like(true)
        for n, group in enumerate(groups):
            stored_eur[n] = group.stored_eur()
    for n, group in enumerate(groups):
        power_mw[n], assumed[n] = list(map(value, group.power_mw)), group.scale
        if group.plant in heads_m and (head := portfolio.hydro_plants[group.plant].head):
            true[n] = np.array(heads_m[group.plant]) / head.reference_m
    gain_mw = (power_mw * (true / assumed - 1)).sum(axis=0)
    for plant in (plant for river in fleet.rivers for plant in river.plants.values()):
        if plant.head_law and plant.head_law.follows_flow:
            gain_mw -= list(map(value, plant.part_load_mw))
    return Response(prices_eur_mwh, volumes_mw, gain_mw, power_mw / assumed, true, stored_eur)


def true_heads_m(fleet: Fleet) -> dict[str, list[float]]:
    return {
        name: heads_m for river in fleet.rivers for name, heads_m in river.true_heads_m().items()
    }


def assemble_part(
    task: Task,
    elastic: bool = False,
    exact: bool = False,
    lean: bool = False,
    relaxed: bool = False,
) -> Assembly[Fleet]:
    """Without a price. With `exact`, curves keep their order at once, and need no second round."""
    problem, refinements = Problem("HiGHS"), Refinements(head_m=dict(task.head_m))
    if exact:
        refinements.make_all_exact(range(task.inputs.timeline.count))
    context = Context(
        task.portfolio,
        task.inputs,
        task.state,
        problem,
        refinements,
        task.decided,
        elastic=elastic,
        relaxed=relaxed or lean,
        lean=lean,
    )
    fleet = Fleet(context, task.specs)
    limit_position(context, fleet.position_mw)
    problem.aim_at(total(context.earnings_eur))
    return Assembly(problem, [(context, 1)], fleet)


class PriceResponse:
    """Raises Infeasible if the part has no plan."""

    def __init__(self, task: Task, exact: bool = False, lean: bool = False) -> None:
        assembly = assemble_part(task, exact=exact, lean=lean)
        self.fleet, self._problem = assembly.model, assembly.problem
        self.supplies, self._hours = supplies(self.fleet), task.inputs.timeline.hours
        programme, count = self._problem.programme, task.inputs.timeline.count
        self.columns = len(programme.low)
        # The volume is a base, which is free unless it is pulled at, plus chords above and below.
        parts: list[list[Expr]] = [
            [self._problem.variable() for _ in range(count)]
            for _ in range(2 * len(_CHORD_EDGES) - 1)
        ]
        self._volume = np.arange(self.columns, len(programme.low), dtype=np.int32)
        self._signs = np.repeat([1, 1, -1], [1, len(_CHORD_EDGES) - 1, len(_CHORD_EDGES) - 1])
        for t, mw in enumerate(self.fleet.position_mw):
            signed = (int(sign) * part[t] for sign, part in zip(self._signs, parts, strict=True))
            self._problem.equal(mw, total(signed))
        self._problem.require_consistent()
        self._lanes: list[HeldProgramme] = []
        self._bases: dict[int, HighsBasis] = {}

    def to(
        self,
        paths_eur_mwh: Paths,
        whole: bool = False,
        pulls: Sequence[Pull] = (),
        remember: bool = False,
    ) -> list[Response]:
        """Units may run in part unless `whole`. Paths under `pulls` must have been remembered."""
        solved = self._solve_all(paths_eur_mwh, whole, pulls, remember)
        return [self._read(path, one[1]) for path, one in zip(paths_eur_mwh, solved, strict=True)]

    def volumes_mw(self, paths_eur_mwh: Paths, pulls: Sequence[Pull]) -> np.ndarray:
        """Quicker, where the rest of the plans is not needed."""
        solved = self._solve_all(paths_eur_mwh, pulls=pulls)
        return np.array([self._volumes_mw(answer) for _, answer in solved])

    def value_eur(self, prices_eur_mwh: np.ndarray) -> float:
        """Of the best plan with whole units."""
        return -self._solve_all([prices_eur_mwh], whole=True)[0][0]

    def _solve_all(
        self,
        paths_eur_mwh: Paths,
        whole: bool = False,
        pulls: Sequence[Pull] = (),
        remember: bool = False,
    ) -> list[tuple[float, Answer]]:
        count = len(paths_eur_mwh)
        lanes = 2 if self.columns > _LANE_COLUMNS and count > 1 and self._lanes else 1
        while len(self._lanes) < lanes:
            self._lanes.append(HeldProgramme(self._problem.programme, costs_change=True))
            if len(self._lanes) > 1:
                self._lanes[1].start_from(self._lanes[0].basis())
        solve = partial(self._solve, whole=whole, remember=remember or bool(pulls))

        def run_lane(lane: int) -> list[tuple[float, Answer]]:
            numbers = np.array_split(np.arange(count), lanes)[lane].tolist()
            held = self._lanes[lane]
            return [solve(held, n, paths_eur_mwh[n], pulls[n] if pulls else None) for n in numbers]

        return [one for lane in side_by_side(run_lane, range(lanes)) for one in lane]

    def _solve(
        self,
        held: HeldProgramme,
        number: int,
        prices_eur_mwh: np.ndarray,
        pull: Pull | None,
        whole: bool,
        remember: bool,
    ) -> tuple[float, Answer]:
        costs = -np.outer(self._signs, prices_eur_mwh - HESITATION_EUR_MWH)
        low, high = np.zeros((2, *costs.shape))
        if pull:
            edges_mw = pull.range_mw * _CHORD_EDGES
            costs[1:] += np.tile(pull.eur_mw2_h * (edges_mw[1:] + edges_mw[:-1]) / 2, 2)[:, None]
            low[0] = high[0] = pull.target_mw
            high[1:] = np.tile(np.diff(edges_mw), 2)[:, None]
        else:
            low[0], high[0] = -math.inf, math.inf
        held.set_costs(self._volume, self._hours * costs.ravel())
        held.set_bounds(self._volume, low.ravel(), high.ravel())
        if pull:
            held.start_from(self._bases[number])
        if (cost := held.solve()) == math.inf:
            raise Infeasible
        if remember:
            self._bases[number] = held.basis()
        if not whole or held.is_whole():
            return cost, held.answer()
        tree = held.branch(_WHOLE_GAP_EUR, _WHOLE_NODES)
        if not math.isfinite(tree.cost):
            raise Infeasible
        return held.solve_with(tree.counts)

    def _read(self, prices_eur_mwh: np.ndarray, answer: Answer) -> Response:
        self._problem.accept(answer)
        return read_response(self.fleet, self.supplies, prices_eur_mwh, self._volumes_mw(answer))

    def _volumes_mw(self, answer: Answer) -> np.ndarray:
        return self._signs @ np.reshape(answer.values[self.columns :], (len(self._signs), -1))


def with_forecast_heads(task: Task, lean: bool) -> Task:
    if not any(plant.head for plant in task.portfolio.hydro_plants.values()):
        return task
    response = PriceResponse(task, lean=lean)
    response.to([np.array(task.inputs.price_eur_mwh)])
    heads_m = [river.heads.at_full_flow_m() for river in response.fleet.rivers]
    return replace(task, head_m={name: m for river in heads_m for name, m in river.items()})
