"""Moves a plan as little as clears its lines (Fekete et al., eq. 31, 32 and 34).

The plants are the first stage's own components. Only hydro moves, and farms that may be curtailed.
"""

import math
import time
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.model.context import Context, Stage
from pipeline.model.fleet import Fleet, component_specs
from pipeline.model.hydro.plant_head import OperatingPoint
from pipeline.model.hydro.river import River
from pipeline.model.outcome import Outcome
from pipeline.model.refinements import Refinements
from pipeline.network.grid import Infeed
from pipeline.planning.decisions import decisions_of, heads_m_of
from pipeline.planning.rounds import Assembly, solve_in_rounds
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.least_change import LeastChange
from pipeline.solver.linear import Expr, total, value

# Beside a plant's squared change, for what should stay as it is if nothing speaks against it.
_SLIGHT = 1e-4
# Curtailment comes after every move that hydro can make without spilling.
_CURTAILMENT_WEIGHT = 1e4
# A farm counts as held to its set point only if it gives up something.
_HELD_MW = 0.01


class Place(NamedTuple):
    """Indexes the arrays of flows. `reverse` is 0 for the line's forward direction, or 1."""

    reverse: int
    line: int
    interval: int


@dataclass
class LineRoom:
    """At each place, the infeeds' changes times `ptdf` may add at most `room_mw`."""

    infeeds: list[Infeed]
    ptdf: np.ndarray
    planned_mw: np.ndarray
    room_mw: dict[Place, float] = field(default_factory=dict)
    # Infeeds and intervals in which a farm may be curtailed.
    held: set[tuple[int, int]] = field(default_factory=set)


class Overload(NamedTuple):
    """What no re-dispatch clears, and where the plants that have a head then run."""

    mw: dict[Place, float]
    points: list[OperatingPoint]


def least_change(
    portfolio: Portfolio,
    inputs: DayInputs,
    plan: DayPlan,
    line_room: LineRoom,
    start: list[OperatingPoint] | None = None,
) -> Outcome:
    """Raises Infeasible if the lines cannot be cleared. At `start`, they are known to be clear."""
    stage = _solved(portfolio, inputs, plan, line_room, elastic=False, start=start)
    outcome = Outcome()
    stage.fleet.report(outcome)
    return outcome


def least_overload(
    portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, line_room: LineRoom
) -> Overload:
    stage = _solved(portfolio, inputs, plan, line_room, elastic=True)
    return Overload(
        {place: mw for place, over in stage.overload_mw.items() if (mw := value(over)) > 1e-6},
        [head.point() for head in stage.fleet.context.heads],
    )


def _solved(
    portfolio: Portfolio,
    inputs: DayInputs,
    plan: DayPlan,
    line_room: LineRoom,
    elastic: bool,
    start: list[OperatingPoint] | None = None,
) -> "_SecondStage":
    refinements = Refinements(head_m=heads_m_of(plan, inputs.timeline.count), heads_are_fitted=True)
    build = partial(_SecondStage, portfolio, inputs, plan, line_room, refinements, elastic)
    deadline = time.monotonic() + portfolio.planning.time_limit_seconds
    gap_mw = 1e-3 if elastic else math.inf
    return solve_in_rounds(lambda: build().assembly(), gap_mw, deadline, start=start)[0]


class _SecondStage:
    def __init__(
        self,
        portfolio: Portfolio,
        inputs: DayInputs,
        plan: DayPlan,
        line_room: LineRoom,
        refinements: Refinements,
        elastic: bool,
    ) -> None:
        assert portfolio.network is not None
        self._plan, self._line_room, self._network = plan, line_room, portfolio.network
        self._day = range(inputs.timeline.kept)
        self._problem = problem = LeastChange(portfolio.planning.solver, linear=elastic)
        decided = decisions_of(plan, Stage.EVERYTHING, len(self._day))
        self._before, moving = decided.units, {*portfolio.hydro_plants, *self._network.may_curtail}
        staying = {key: run for key, run in decided.units.items() if key[0] not in moving}
        self._context = Context(
            portfolio, inputs, plan.opening, problem, refinements, replace(decided, units=staying)
        )
        self.fleet = Fleet(self._context, component_specs(portfolio))
        self._ties: list[Expr] = []
        self._unit_mw: dict[str, list[tuple[list[str], list[Expr]]]] = defaultdict(list)
        for river in self.fleet.rivers:
            self._keep_units(river)
            self._keep_water(river)
        self._keep_breaches()
        changes_mw = {
            n: self._changes_mw(n, infeed)
            for n, infeed in enumerate(line_room.infeeds)
            if infeed.plant in moving
        }
        self.overload_mw = {
            place: problem.variable() if elastic else 0 for place in line_room.room_mw
        }
        for place, room_mw in line_room.room_mw.items():
            reverse, line, t = place
            ptdf = (-line_room.ptdf[line] if reverse else line_room.ptdf[line]).round(9).tolist()
            added_mw = total(ptdf[n] * change_mw[t] for n, change_mw in changes_mw.items())
            problem.at_most(added_mw, room_mw + self.overload_mw[place])
        problem.break_ties(total(self._ties))
        problem.aim_at(-total(self.overload_mw.values()))

    def assembly(self) -> Assembly["_SecondStage"]:
        # Costs play no part here, and so neither do their approximations.
        self._context.errors_eur.clear()
        return Assembly(self._problem, [(self._context, 1)], self)

    def _near(self, now: list[Expr], before: np.ndarray, weight: float) -> list[Expr]:
        return [self._problem.change(now[t], float(before[t]), weight) for t in self._day]

    def _changes_mw(self, n: int, infeed: Infeed) -> list[Expr]:
        planned_mw, problem = self._line_room.planned_mw[n], self._problem
        if groups := self._unit_mw.get(infeed.plant):
            groups_mw = [mw for units, mw in groups if not infeed.units or units[0] in infeed.units]
            return self._near([total(mw[t] for mw in groups_mw) for t in self._day], planned_mw, 1)
        changes_mw = [self.fleet.plant_mw[infeed.plant][t] - planned_mw[t] for t in self._day]
        for t, change_mw in enumerate(changes_mw):
            if (n, t) in self._line_room.held:
                cut_mw = problem.charged(_CURTAILMENT_WEIGHT) + min(_HELD_MW, planned_mw[t])
                problem.equal(change_mw, -cut_mw)
                problem.change(change_mw, 0, 1)
            else:
                problem.equal(change_mw, 0)
        return changes_mw

    def _keep_units(self, river: River) -> None:
        for name, plant in river.plants.items():
            for machines in plant.machines:
                group, runs = machines.group, [self._before[name, u] for u in machines.group.units]
                power_mw = [-mw if group.pumps else mw for mw in machines.power_mw]
                self._unit_mw[name].append((group.units, power_mw))
                if len(plant.machines) > 1:
                    self._near(power_mw, np.sum([run.power_mw for run in runs], axis=0), _SLIGHT)
                for t in self._day:
                    count = sum(run.running[t] for run in runs)
                    switched = self._problem.variable(0, len(runs))
                    self._problem.at_most(machines.running[t] - count, switched)
                    self._problem.at_most(count - machines.running[t], switched)
                    # No needless starts, and no water wasted off the curve.
                    self._ties += [0.01 * switched, _SLIGHT / 10 * machines.flow_m3s[t]]

    def _keep_water(self, river: River) -> None:
        problem, context, network = self._problem, self._context, self._network
        levels, gates = self._plan.tables["reservoir_levels"], self._plan.tables["gate_flows"]
        for route, flows in river.flow_m3s.items():
            if route.kind == "plant":
                continue
            before_m3s = (
                gates.loc[gates["gate"] == route.name, "flow_m3s"]
                if route.kind == "gate"
                else levels.loc[levels["reservoir"] == route.name, "spill_m3s"]
            )
            for change_m3s in self._near(flows, before_m3s.to_numpy(), _SLIGHT):
                if route.kind == "spill":
                    problem.at_most(
                        change_m3s, problem.charged(network.spill_weight * context.hours)
                    )
        last = self._day[-1]
        for name, basin in river.basins.items():
            most_he = (
                HE_PER_HM3
                * context.inputs.profile(context.portfolio.reservoirs[name].max_hm3)[last]
            )
            band_he = network.end_band_share * (most_he - basin.least_he[last])
            band_he = HE_PER_HM3 * network.end_band_hm3.get(name, band_he / HE_PER_HM3) + 1e-6
            off_he = basin.volume_he[last + 1] - self._plan.closing.volume_he[name]
            # The band is the whole day's. What the past has used beyond it need not be undone.
            moved_he = context.inputs.elapsed.moved_he.get(name, 0.0)
            problem.at_most(off_he, max(band_he - moved_he, 1e-6))
            problem.at_most(min(-band_he - moved_he, -1e-6), off_he)

    def _keep_breaches(self) -> None:
        """A soft limit is broken no further than it was."""
        rows, timeline = self._plan.tables["breaches"], self._context.inputs.timeline
        places = [timeline.interval_of(rows["start_utc"]), "owner", "limit_key"]
        before = rows.groupby(places)["amount"].sum().to_dict()
        for each, excess in self._context.breaches:
            self._ties.append(_SLIGHT * excess)
            if each.interval in self._day:
                allowed = before.get((each.interval, each.owner, each.limit), 0)
                self._problem.at_most(each.amount * excess, allowed)
