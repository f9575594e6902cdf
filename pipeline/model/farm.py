"""A wind farm: up to its expected power."""

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.model.problem import total, value


class Farm:
    def __init__(self, context: Context, name: str) -> None:
        self._name = name
        curtailable = context.portfolio.wind_farms[name].curtailable
        self.power_mw = [
            context.problem.variable(0 if curtailable else available_mw, available_mw)
            for available_mw in context.inputs.available_mw[name]
        ]
        context.problem.earn(TIE_BREAK_EUR * context.hours * total(self.power_mw))

    def report(self, outcome: Outcome) -> None:
        power_mw = list(map(value, self.power_mw))
        running = [mw > 0 for mw in power_mw]
        outcome.units.append(UnitRun(self._name, self._name, "wind", running, power_mw))
