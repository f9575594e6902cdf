"""What is to be planned, and how closely."""

from dataclasses import dataclass, field

from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.context import Decided
from pipeline.model.fleet import ComponentSpec
from pipeline.portfolio.portfolio import Portfolio


@dataclass(frozen=True)
class Task:
    """Some or all of a portfolio's components, in the scenarios of `inputs`."""

    portfolio: Portfolio
    inputs: DayInputs
    state: State
    specs: list[ComponentSpec]
    decided: Decided | None = None
    # In place of the portfolio's.
    gap_eur: float | None = None
    seconds: float | None = None
    effort: float | None = None
    # By plant, the heads to begin with in place of the opening ones.
    head_m: dict[str, list[float]] = field(default_factory=dict)
    # Hard limits, by owner and key, that `portfolio` has as soft because no plan keeps them.
    giving_way: frozenset[tuple[str, str]] = frozenset()
