"""Ties a plant's power to its head, by rows that are added to an assembled problem."""

from typing import NamedTuple

import numpy as np

from pipeline.model.hydro.head import Cause, HeadLaw
from pipeline.model.hydro.plant import Plant
from pipeline.solver.linear import Expr, total, value
from pipeline.solver.problem import Problem

# A solver drops smaller weights, but would keep their share of the constant.
_LEAST_WEIGHT = 1e-8


class OperatingPoint(NamedTuple):
    """A plant in one solution, by interval."""

    causes: np.ndarray
    # By group of units, at the reference head.
    nominal_mw: np.ndarray


class PlantHead:
    def __init__(self, plant: Plant, law: HeadLaw, causes: list[list[Expr]]) -> None:
        """`causes` is by cause and interval."""
        self.plant, self.law, self.causes = plant, law, causes

    def true_causes(self) -> np.ndarray:
        return np.array([list(map(value, row)) for row in self.causes])

    def point(self) -> OperatingPoint:
        nominal_mw = [list(map(value, machines.nominal_mw)) for machines in self.plant.machines]
        return OperatingPoint(self.true_causes(), np.array(nominal_mw))

    def error_mw(self, point: OperatingPoint) -> float:
        """How far the solution's power is from that at its own head. `point` is the solution's."""
        power_mw = [list(map(value, machines.power_mw)) for machines in self.plant.machines]
        true_mw = point.nominal_mw * self.law.net_m(point.causes) / self.law.reference_m
        return float(np.abs(true_mw - power_mw).max())

    def error_share(self) -> float:
        """The solution's `error_mw`, over the full power of the plant's smallest unit."""
        full_mw = min(machines.group.curve.power_mw[-1] for machines in self.plant.machines)
        return self.error_mw(self.point()) / full_mw

    def side_causes(self, point: OperatingPoint, pumps: bool) -> np.ndarray:
        """A plant never pumps and generates at once, so neither feels the other's flow."""
        causes = point.causes.copy()
        causes[Cause.TURBINED if pumps else Cause.PUMPED] = 0
        return causes

    def tangent_mw(self, point: OperatingPoint, group: int, moving: list[Cause]) -> list[Expr]:
        """A group's power near the point, with the first-order effect of the `moving` causes."""
        machines, law = self.plant.machines[group], self.law
        causes = self.side_causes(point, machines.group.pumps)
        scales = (law.net_m(causes) / law.reference_m).tolist()
        weights = point.nominal_mw[group] * law.slopes(causes) / law.reference_m
        weights[Cause.TURBINED if machines.group.pumps else Cause.PUMPED] = 0
        return [
            scales[t] * nominal_mw
            + total(
                float(weights[cause, t]) * (self.causes[cause][t] - float(causes[cause, t]))
                for cause in moving
                if abs(weights[cause, t]) > _LEAST_WEIGHT
            )
            for t, nominal_mw in enumerate(machines.nominal_mw)
        ]

    def linearise(
        self, problem: Problem, point: OperatingPoint, moving: list[Cause], elastic: bool = False
    ) -> list[Expr]:
        """If `elastic`, power may leave its tangent, and the misses are returned."""
        misses_mw: list[Expr] = []
        for group, machines in enumerate(self.plant.machines):
            tangents_mw = self.tangent_mw(point, group, moving)
            for power_mw, tangent_mw in zip(machines.power_mw, tangents_mw, strict=True):
                if elastic:
                    misses_mw += [problem.variable(), problem.variable()]
                    tangent_mw += misses_mw[-1] - misses_mw[-2]
                problem.equal(problem.unbounded(power_mw), tangent_mw)
        return misses_mw

    def fix(self, problem: Problem) -> None:
        """At the heads that the plant was assembled with."""
        for machines in self.plant.machines:
            for power_mw, assumed_mw in zip(machines.power_mw, machines.assumed_mw, strict=True):
                problem.equal(problem.unbounded(power_mw), assumed_mw)

    def confine(self, problem: Problem, point: OperatingPoint, radii: np.ndarray) -> None:
        """Keeps each cause within its radius of the point."""
        for cause in self.law.causes:
            rows = self.causes[cause], point.causes[cause].tolist(), radii[cause].tolist()
            for now, before, radius in zip(*rows, strict=True):
                bounds = (None, None) if radius == np.inf else (-radius, radius)
                problem.equal(now - before, problem.variable(*bounds))

    def radii_for(self, point: OperatingPoint, share: float) -> np.ndarray:
        """Within which each cause moves the head by about this share, at most."""
        law, radii = self.law, np.zeros(point.causes.shape)
        for cause in law.causes if share else ():
            if curve := {Cause.ABOVE: law.above, Cause.BELOW: law.below}.get(cause):
                slope = (np.diff(curve.levels_m) / np.diff(curve.amounts)).max(initial=0)
            else:
                slope = law.steepest_m_per_m3s + 2 * law.loss_s2_m5 * law.full_m3s[Cause.PUMPED]
            radii[cause] = share * law.net_m(point.causes) / slope if slope else np.inf
        return radii

    def assume(self, head_m: np.ndarray) -> None:
        """For the next assembly."""
        self.plant.assume_head(head_m.tolist())
