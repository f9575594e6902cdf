"""What components report once solved, over the whole horizon."""

from dataclasses import dataclass, field
from typing import Protocol

from pipeline.model.problem import Expr
from pipeline.state import Parcel


@dataclass
class UnitRun:
    plant: str
    unit: str
    kind: str
    running: list[bool]
    power_mw: list[float]
    flow_m3s: list[float] | float = 0.0
    fuel_cost_eur: list[float] | float = 0.0
    start_cost_eur: list[float] | float = 0.0


@dataclass
class ReservoirRun:
    reservoir: str
    volume_he: list[float]
    spill_m3s: list[float]
    release_m3s: list[float]


@dataclass
class GateRun:
    gate: str
    flow_m3s: list[float]


@dataclass
class Outcome:
    units: list[UnitRun] = field(default_factory=list)
    reservoirs: list[ReservoirRun] = field(default_factory=list)
    gates: list[GateRun] = field(default_factory=list)
    # Past the last interval that is kept.
    travelling: list[Parcel] = field(default_factory=list)
    gap_eur: float = 0.0
    timed_out: bool = False


class Component(Protocol):
    """Adds its variables, rows and costs to a problem when it is made."""

    power_mw: list[Expr]

    def report(self, outcome: Outcome) -> None: ...
