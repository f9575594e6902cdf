"""What components report once solved, over the whole horizon."""

import math
from dataclasses import dataclass, field

from pipeline.day.facts import Trades
from pipeline.day.state import Parcel
from pipeline.solver.status import Status, worst_status

# A value per interval, or one for all.
Values = list[float] | float


@dataclass
class UnitRun:
    plant: str
    unit: str
    kind: str
    running: list[bool]
    power_mw: list[float]
    flow_m3s: Values = 0.0
    fuel_cost_eur: Values = 0.0
    start_cost_eur: Values = 0.0
    wear_cost_eur: Values = 0.0
    curtailed_mw: Values = 0.0
    head_m: Values = math.nan
    head_error_mw: Values = 0.0


@dataclass
class ReservoirRun:
    reservoir: str
    volume_he: list[float]
    spill_m3s: list[float]
    release_m3s: list[float]
    loss_m3s: list[float]
    water_value_eur_he: list[float]


@dataclass
class GateRun:
    gate: str
    flow_m3s: list[float]


@dataclass
class BatteryRun:
    battery: str
    energy_mwh: list[float]


@dataclass
class ReserveRun:
    product: str
    plant: str
    reserve_mw: list[float]
    reserve_revenue_eur: list[float]


@dataclass
class ContractRun:
    contract: str
    agreed_mw: list[float]
    delivered_mw: list[float]
    contract_revenue_eur: list[float]


@dataclass
class Breach:
    interval: int
    owner: str
    limit: str
    amount: float
    penalty_eur: float


@dataclass
class Outcome:
    units: list[UnitRun] = field(default_factory=list)
    reservoirs: list[ReservoirRun] = field(default_factory=list)
    gates: list[GateRun] = field(default_factory=list)
    batteries: list[BatteryRun] = field(default_factory=list)
    reserves: list[ReserveRun] = field(default_factory=list)
    contracts: list[ContractRun] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)
    # The hard limits among them, by owner and key.
    gave_way: frozenset[tuple[str, str]] = frozenset()
    # Past the last interval that is kept.
    travelling: list[Parcel] = field(default_factory=list)
    # By account. None where the bid is the position itself, and the marginal cost the price.
    bids_mw: list[list[float]] | None = None
    marginal_cost_eur_mwh: list[float] | None = None
    # Only a plan made after the auction counts any.
    trades: Trades = field(default_factory=Trades)
    # The objective over the whole horizon.
    value_eur: float = 0.0
    gap_eur: float = 0.0
    status: Status = "optimal"

    def add(self, part: "Outcome") -> None:
        for name, runs in vars(part).items():
            if isinstance(runs, list):
                getattr(self, name).extend(runs)
        self.value_eur += part.value_eur
        self.gap_eur += part.gap_eur
        self.status = worst_status([self.status, part.status])

    @property
    def position_mw(self) -> list[float]:
        signed = [run.power_mw for run in self.units]
        signed += [[-mw for mw in run.delivered_mw] for run in self.contracts]
        return [math.fsum(mws) for mws in zip(*signed, strict=True)]
