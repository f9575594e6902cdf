"""A plant's net head: from level to level, less what the waterway takes."""

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.sheet import Sheet
from pipeline.basics.columns import chosen_rows, columns_of, texts
from pipeline.basics.units import HE_PER_HM3


class Fall:
    """Of a plant that has a `head`, at the plan's volumes and its other outlets' flows."""

    def __init__(self, sheet: Sheet, ledger: Ledger, name: str) -> None:
        self._sheet, self._ledger = sheet, ledger
        plant = sheet.portfolio.hydro_plants[name]
        assert plant.head is not None
        self._head = head = plant.head
        self._above_m = self._level_m(plant.source)
        self._below_m = self._level_m(plant.to) if head.tailwater_m is None else head.tailwater_m
        self._beside_m3s = np.zeros(sheet.count)
        for route in sheet.portfolio.routes if head.tailwater_curve else ():
            if (route.source, route.to) != (plant.source, plant.to):
                continue
            if route.kind == "spill":
                self._beside_m3s += ledger.levels[route.name]["spill_m3s"]
            elif route.kind == "gate":
                self._beside_m3s += self._flow_m3s("gate_flows", gate=[route.name])
            elif route.name != name:
                self._beside_m3s += self._flow_m3s("schedule", plant=[route.name], kind=["hydro"])
        self._turbined_m3s = self._flow_m3s("schedule", plant=[name], kind=["hydro"])
        self._pumped_m3s = -self._flow_m3s("schedule", plant=[name], kind=["pump"])

    def _level_m(self, reservoir: str | None) -> np.ndarray:
        """At the interval's mean volume. Without a curve, it backs up nothing."""
        sheet = self._sheet
        if not reservoir or not (curve := sheet.portfolio.reservoirs[reservoir].level_curve):
            return np.full(sheet.count, -np.inf)
        end_he = self._ledger.levels[reservoir]["volume_he"]
        mean_he = end_he - np.diff(end_he, prepend=sheet.plan.opening.volume_he[reservoir]) / 2
        return np.interp(mean_he / HE_PER_HM3, curve.volume_hm3, curve.level_m)

    def _flow_m3s(self, table: str, **keys: list[str]) -> np.ndarray:
        """Rows that are missing are reported where they are checked."""
        sheet = self._sheet
        rows = columns_of(sheet.plan.tables[table], ["start_utc", "flow_m3s", *keys])
        for key, names in keys.items():
            rows = chosen_rows(rows, np.isin(rows[key], texts(names)))
        intervals = np.clip(sheet.timeline.interval_of(rows["start_utc"]), 0, sheet.count - 1)
        return np.bincount(intervals.astype(int), rows["flow_m3s"].astype(float), sheet.count)

    def net_m(self, turbined_m3s: float | None = None) -> np.ndarray:
        """By interval, at the plan's flow through the turbines or else at this one."""
        head, tail_m = self._head, self._below_m
        down_m3s = self._turbined_m3s if turbined_m3s is None else turbined_m3s
        if curve := head.tailwater_curve:
            river_m = np.interp(down_m3s + self._beside_m3s, curve.release_m3s, curve.level_m)
            tail_m = np.maximum(tail_m, river_m)
        gross_m = self._above_m - tail_m
        return gross_m - head.loss_s2_m5 * down_m3s**2 + head.loss_s2_m5 * self._pumped_m3s**2

    def scale_change(self, t: int, turbined_m3s: float) -> float:
        """Of the head over the reference, were the turbines to pass this."""
        return float(self.net_m(turbined_m3s)[t] - self.net_m()[t]) / self._head.reference_m
