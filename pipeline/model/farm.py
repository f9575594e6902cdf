"""A wind or solar farm: up to the power that is available."""

from pipeline.model.component import Component
from pipeline.model.context import TIE_BREAK_EUR, Context, Stage
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.solver.linear import total, value


class Farm(Component):
    def __init__(self, context: Context, name: str) -> None:
        self._name, inputs, portfolio = name, context.inputs, context.portfolio
        self._kind = "wind" if name in portfolio.wind_farms else "solar"
        self.available_mw = list(
            map(min, inputs.available_mw[name], inputs.outage_limit_mw(portfolio, name))
        )
        curtailable = portfolio.farms[name].curtailable
        self._mw = [
            context.problem.variable(0, mw) if curtailable else mw for mw in self.available_mw
        ]
        self.power_mw = {name: self._mw}
        context.earn(TIE_BREAK_EUR * context.hours * total(self._mw))
        context.keep_decided(Stage.EVERYTHING, name, [name], "power_mw", self._mw)

    def report(self, outcome: Outcome) -> None:
        power_mw = list(map(value, self._mw))
        run = UnitRun(self._name, self._name, self._kind, [mw > 0 for mw in power_mw], power_mw)
        run.curtailed_mw = [
            max(most - mw, 0.0) for most, mw in zip(self.available_mw, power_mw, strict=True)
        ]
        outcome.units.append(run)
