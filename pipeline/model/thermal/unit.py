"""A thermal unit's output: its range, ramps, running costs and reserve.

Start-up and shut-down limits and ramps bound output plus reserve, as in Morales-España, Latorre
and Ramos (2013).
"""

import math
from itertools import pairwise

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.day.state import UnitStatus
from pipeline.model.component import Component, Holding
from pipeline.model.context import Context, Stage
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.model.segments import Segments
from pipeline.model.square import charge_square, square_tolerance_eur
from pipeline.model.thermal.commitment import ThermalCommitment
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.portfolio.thermal import ThermalUnit
from pipeline.solver.linear import Expr, value


def marginal_cost_eur_mwh(unit: ThermalUnit, inputs: DayInputs) -> np.ndarray:
    """The part that does not depend on the output."""
    return (
        np.array(inputs.profile(unit.cost_eur_mwh))
        + np.array(inputs.profile(unit.fuel_price_eur_mwh)) / (unit.efficiency or 1)
        + np.array(inputs.profile(unit.co2_price_eur_t)) * (unit.co2_t_mwh or 0)
    )


def load_cost_eur_h(unit: ThermalUnit, mw: np.ndarray) -> np.ndarray:
    """The part that does not depend on the interval."""
    eur_h, curve = unit.no_load_eur_h + unit.quadratic_eur_mw2_h * mw**2, unit.cost_curve
    return eur_h + (np.interp(mw, curve.power_mw, curve.cost_eur_h) if curve else 0)


def edge_mw(
    unit: ThermalUnit, stated_mw: float | None, ramp_mw_h: float | None, hours: float
) -> float:
    """The most in the interval of a start, or before a stop."""
    if stated_mw is None and ramp_mw_h is not None:
        stated_mw = max(unit.min_mw, ramp_mw_h * hours)
    return unit.max_mw if stated_mw is None else min(stated_mw, unit.max_mw)


def running_cost_eur_h(unit: ThermalUnit, inputs: DayInputs, mw: np.ndarray) -> np.ndarray:
    return load_cost_eur_h(unit, mw) + mw * marginal_cost_eur_mwh(unit, inputs)


class Thermal(Component):
    def __init__(self, context: Context, name: str) -> None:
        self._context, self._name = context, name
        self._unit = unit = context.portfolio.thermal_units[name]
        self._before = context.state.thermal[name]
        self._commitment = context.shared(
            Stage.COMMITMENTS,
            ("commitment", name),
            lambda builder: ThermalCommitment(builder, name),
        )
        self._mw: list[Expr] = [
            context.problem.variable(0, most_mw) for most_mw in self._commitment.most_mw
        ]
        self.power_mw = {name: self._mw}
        self._cost_eur_mwh = marginal_cost_eur_mwh(unit, context.inputs).tolist()
        # What output and reserve must keep to: by range, and by ramp where one binds.
        self._tops_mw: list[list[Expr]] = []
        self._ramp_top_mw: dict[int, Expr] = {}
        self._ramp_floor_mw: dict[int, Expr] = {}
        self._limit_output()
        self._charge_running()
        context.keep_decided(Stage.DISPATCH, name, [name], "power_mw", self._mw)

    def _limit_output(self) -> None:
        context, unit, plan = self._context, self._unit, self._commitment
        startup_mw = edge_mw(unit, unit.startup_mw, unit.ramp_up_mw_h, context.hours)
        shutdown_mw = edge_mw(unit, unit.shutdown_mw, unit.ramp_down_mw_h, context.hours)
        earlier_mw: list[Expr | None] = [self._before.power_mw, *self._mw[:-1]]
        # Only a full outage forces a stop, and so only that lifts the shut-down limit.
        may_stop = [most_mw > 0 for most_mw in plan.most_mw] + [False]
        called_mw = (self._before.power_mw or 0) + (self._before.up_reserve_mw or 0)
        stops_freely = unit.shutdown_mw is None and unit.ramp_down_mw_h is None
        if may_stop[0] and not stops_freely and called_mw > shutdown_mw + 1e-6:
            context.problem.equal(plan.stops[0], 0)
        for t, (earlier, mw) in enumerate(zip(earlier_mw, self._mw, strict=True)):
            on, start, most_mw = plan.on[t], plan.starts[t], plan.most_mw[t]
            context.problem.at_most(unit.min_mw * on, mw)
            cuts = [(most_mw - startup_mw) * start] if startup_mw < most_mw else []
            if shutdown_mw < most_mw and may_stop[t + 1]:
                cuts.append((most_mw - shutdown_mw) * plan.stops[t + 1])
            # A unit that must stay on cannot start now and stop next, so one row holds both.
            cuts = cuts if len(cuts) == 2 and plan.up == 1 else [sum(cuts)]
            self._tops_mw.append([most_mw * on - cut for cut in cuts])
            for top_mw in self._tops_mw[t]:
                context.problem.at_most(mw, top_mw)
            if earlier is None:
                continue
            if unit.ramp_up_mw_h is not None:
                step_mw = unit.ramp_up_mw_h * context.hours
                if t == 0:
                    # A unit that was measured below its minimum may always reach that.
                    step_mw = max(step_mw, unit.min_mw - value(earlier))
                rise_mw = step_mw * (on - start) + startup_mw * start
                self._ramp_top_mw[t] = earlier + rise_mw
                context.limit(self._name, unit, "ramp_up_mw_h", t, mw, self._ramp_top_mw[t])
            if unit.ramp_down_mw_h is not None and most_mw:
                step_mw = unit.ramp_down_mw_h * context.hours
                fall_mw = step_mw * (on - start) + (shutdown_mw + 1e-6 * (t == 0)) * plan.stops[t]
                self._ramp_floor_mw[t] = self._derated_mw(t, earlier - fall_mw, step_mw)
                context.limit(self._name, unit, "ramp_down_mw_h", t, self._ramp_floor_mw[t], mw)

    def _derated_mw(self, t: int, floor_mw: Expr, step_mw: float) -> Expr:
        """The lesser of the ramp's floor and the derating, which forces no deeper fall."""
        plan, problem = self._commitment, self._context.problem
        most_mw, opening_mw = plan.most_mw[t], self._before.power_mw or 0.0
        earlier_mw = self._mw[t - 1] if t else opening_mw
        most_lift_mw = (plan.most_mw[t - 1] if t else opening_mw) - step_mw - most_mw
        if most_lift_mw <= 0:
            return floor_mw
        forced, least_mw = self._context.integer(), problem.variable(0, most_mw)
        problem.at_most(forced, plan.on[t])
        problem.at_most((most_mw + step_mw) * forced, earlier_mw)
        problem.at_most(floor_mw - most_lift_mw * forced, least_mw)
        problem.at_most(most_mw * forced, least_mw)
        return least_mw

    def _charge_running(self) -> None:
        context, unit, hours = self._context, self._unit, self._context.hours
        squares = sum(u.quadratic_eur_mw2_h > 0 for u in context.portfolio.thermal_units.values())
        for t, (mw, on) in enumerate(zip(self._mw, self._commitment.on, strict=True)):
            context.earn(-self._cost_eur_mwh[t] * hours * mw)
            if unit.no_load_eur_h:
                context.earn(-unit.no_load_eur_h * hours * on)
            if unit.quadratic_eur_mw2_h:
                eur, span = unit.quadratic_eur_mw2_h * hours, (unit.min_mw, unit.max_mw)
                tolerance_eur = square_tolerance_eur(context, squares)
                charge_square(context, (self._name, t), eur, mw, span, tolerance_eur, on)
        if curve := unit.cost_curve:
            widths = np.diff(curve.power_mw).tolist()
            slopes = (np.diff(curve.cost_eur_h) / widths).tolist()
            convex = all(a <= b + 1e-12 for a, b in pairwise(slopes))
            for mw, on in zip(self._mw, self._commitment.on, strict=True):
                segments = Segments(context, on, 1, widths, in_order=not convex)
                context.problem.equal(mw, segments.filled(curve.power_mw[0]))
                context.earn(-hours * segments.weighted(curve.cost_eur_h[0], slopes))

    def hold(self, context: Context, holdings: dict[str, list[Holding]]) -> None:
        unit, plan, problem = self._unit, self._commitment, context.problem
        for t, holding in enumerate(holdings.get(self._name, [])):
            mw, up_mw, down_mw = self._mw[t], holding.up_mw(), holding.down_mw()
            start_mw = math.inf if unit.startup_mw is None else unit.startup_mw
            quick_mw = min(unit.quick_start_mw, start_mw, plan.most_mw[t]) * plan.ready[t]
            # A soft ramp may be broken for a call as for the plan.
            if t in self._ramp_top_mw and "ramp_up_mw_h" not in unit.penalties:
                top_mw = self._ramp_top_mw[t] + quick_mw
                context.limit(self._name, unit, "ramp_up_mw_h", t, mw + up_mw, top_mw)
            if t in self._ramp_floor_mw and "ramp_down_mw_h" not in unit.penalties:
                floor_mw = self._ramp_floor_mw[t]
                context.limit(self._name, unit, "ramp_down_mw_h", t, floor_mw, mw - down_mw)
            for top_mw in self._tops_mw[t]:
                problem.at_most(mw + holding.up_mw(spinning_only=True), top_mw)
                problem.at_most(mw + up_mw, top_mw + quick_mw)
            problem.at_most(down_mw, mw - unit.min_mw * plan.on[t])
            # Within each response time, the ramp must cover all that is due by then.
            for minutes in {product.response_minutes for product, _ in holding.products}:
                due = holding.due_within(minutes)
                if unit.ramp_up_mw_h is not None:
                    problem.at_most(
                        due.up_mw(), unit.ramp_up_mw_h * minutes / 60 * plan.on[t] + quick_mw
                    )
                if unit.ramp_down_mw_h is not None:
                    problem.at_most(due.down_mw(), unit.ramp_down_mw_h * minutes / 60)

    def report(self, outcome: Outcome) -> None:
        running = [value(on) > 0.5 for on in self._commitment.on]
        mw, inputs = np.array(list(map(value, self._mw))), self._context.inputs
        outcome.units.append(thermal_run(self._unit, self._name, inputs, self._before, running, mw))


def thermal_run(
    unit: ThermalUnit,
    name: str,
    inputs: DayInputs,
    before: UnitStatus,
    running: list[bool],
    mw: np.ndarray,
) -> UnitRun:
    mw, hours, starts_eur = mw * running, inputs.timeline.hours, []
    was_on, pause_hours = before.on, 0.0 if before.on else before.hours
    for on in running:
        starts_eur.append(start_cost_eur(unit, pause_hours) if on > was_on else 0.0)
        was_on, pause_hours = on, 0.0 if on else pause_hours + hours
    fuel_eur = (running_cost_eur_h(unit, inputs, mw) * hours * running).tolist()
    return UnitRun(name, name, "thermal", running, mw.tolist(), 0.0, fuel_eur, starts_eur)
