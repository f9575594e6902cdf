"""What every component is built from."""

from dataclasses import dataclass, field

from pipeline.day_inputs import DayInputs
from pipeline.model.problem import Problem
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import State

# Settles ties, so that nothing is spilled or curtailed for no gain. Per HE or MWh.
TIE_BREAK_EUR = 1e-4


@dataclass
class Context:
    portfolio: Portfolio
    inputs: DayInputs
    state: State
    # (unit group, interval) pairs that need integers to keep their curve's segments in order.
    ordered: set[tuple[str, int]]
    problem: Problem = field(default_factory=Problem)

    @property
    def intervals(self) -> range:
        return range(self.inputs.timeline.count)

    @property
    def hours(self) -> float:
        return self.inputs.timeline.hours
