"""What the checks of single plants add up, for the checks of water, reserves and money."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pipeline.audit.sheet import TOLERANCE_EUR, Rows, Sheet, Values
from pipeline.audit.unit_reach import Stretches, running
from pipeline.portfolio.hydro import UnitGroup

COST_COLUMNS = ("fuel_cost_eur", "start_cost_eur", "wear_cost_eur")


@dataclass
class Room:
    """How far a plant could move from its plan."""

    spinning_mw: np.ndarray
    down_mw: np.ndarray
    quick_mw: Values = 0.0


@dataclass
class HydroUnit:
    curve: UnitGroup
    pumps: bool
    on: np.ndarray
    in_service: np.ndarray
    # The head's share of the reference head.
    scale: np.ndarray

    @cached_property
    def stretches(self) -> Stretches:
        return running(self.curve)


@dataclass
class Ledger:
    # By plant.
    power_mw: dict[str, np.ndarray] = field(default_factory=dict)
    room: dict[str, Room] = field(default_factory=dict)
    hydro_units: dict[str, list[HydroUnit]] = field(default_factory=lambda: defaultdict(list))
    turbined_m3s: dict[str, np.ndarray] = field(default_factory=dict)
    pumped_m3s: dict[str, np.ndarray] = field(default_factory=dict)
    energy_mwh: dict[str, np.ndarray] = field(default_factory=dict)
    # By reservoir.
    levels: dict[str, Rows] = field(default_factory=dict)
    # Columns of daily_results.
    totals: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def book(self, sheet: Sheet, plant: str, who: str, rows: Rows, **due: Values) -> None:
        """One unit's rows. What is not named in `due` must be 0."""
        for column in COST_COLUMNS:
            sheet.equal(rows[column], due.get(column, 0), f"{who}: {column}", TOLERANCE_EUR)
            self.totals[column] += np.sum(due.get(column, 0))
        for column in ("curtailed_mw", "head_error_mw"):
            sheet.equal(rows[column], due.get(column, 0), f"{who}: {column}")
        self.add_output(sheet, plant, rows)

    def add_output(self, sheet: Sheet, plant: str, rows: Rows) -> None:
        self.totals["curtailed_mwh"] += rows["curtailed_mw"].sum() * sheet.hours
        worst_mw = max(self.totals["max_head_error_mw"], np.abs(rows["head_error_mw"]).max())
        self.totals["max_head_error_mw"] = worst_mw
        self.power_mw[plant] = self.power_mw.get(plant, 0) + rows["power_mw"]
