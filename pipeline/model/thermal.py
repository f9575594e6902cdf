"""A thermal unit (Knežević et al., eq. 29-31)."""

from pipeline.model.context import Context
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.model.problem import value
from pipeline.model.start_costs import charge_starts, start_cost_eur


class Thermal:
    def __init__(self, context: Context, name: str) -> None:
        self._context, self._name = context, name
        self._unit = unit = context.portfolio.thermal_units[name]
        self._before = before = context.state.thermal[name]
        problem = context.problem
        self._on = on = [problem.integer() for _ in context.intervals]
        starts = [problem.variable(0, 1) for _ in on]
        stops = [problem.variable(0, 1) for _ in on]
        self.power_mw = [problem.variable(0, unit.max_mw) for _ in on]
        for t, power_mw in enumerate(self.power_mw):
            problem.equal(on[t] - (on[t - 1] if t else int(before.on)), starts[t] - stops[t])
            problem.at_most(starts[t], on[t])
            problem.at_most(stops[t], 1 - on[t])
            problem.at_most(unit.min_mw * on[t], power_mw)
            problem.at_most(power_mw, unit.max_mw * on[t])
            problem.earn(-unit.cost_eur_mwh * context.hours * power_mw)
        charge_starts(context, unit, before, on, starts, stops)

    def report(self, outcome: Outcome) -> None:
        hours = self._context.hours
        running = [value(on) > 0.5 for on in self._on]
        power_mw = [value(mw) * on for mw, on in zip(self.power_mw, running, strict=True)]
        starts_eur = []
        was_on, pause_hours = self._before.on, 0.0 if self._before.on else self._before.hours
        for on in running:
            starts_eur.append(start_cost_eur(self._unit, pause_hours) if on > was_on else 0.0)
            was_on, pause_hours = on, 0.0 if on else pause_hours + hours
        fuel_eur = [self._unit.cost_eur_mwh * hours * mw for mw in power_mw]
        outcome.units.append(
            UnitRun(self._name, self._name, "thermal", running, power_mw, 0.0, fuel_eur, starts_eur)
        )
