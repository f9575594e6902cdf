"""Reserves against headroom and stored energy, and against the grid connection."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.sheet import TOLERANCE_EUR, Sheet
from pipeline.portfolio.operations import Reserve
from pipeline.units import HE_PER_HM3


class _Held:
    """One plant's reserve."""

    def __init__(self, count: int) -> None:
        self.products: list[tuple[Reserve, np.ndarray]] = []
        self._none = np.zeros(count)

    def sum(self, weight: Callable[[Reserve], float]) -> np.ndarray:
        return sum((weight(product) * mw for product, mw in self.products), self._none)

    def mw(self, up: bool, within_minutes: float = np.inf) -> np.ndarray:
        return self.sum(lambda p: (p.up if up else p.down) and p.response_minutes <= within_minutes)

    def mwh(self, up: bool) -> np.ndarray:
        return self.sum(lambda p: (p.up if up else p.down) * p.sustain_hours)


def check_reserves_and_grid(sheet: Sheet, ledger: Ledger) -> None:
    portfolio = sheet.portfolio
    held: dict[str, _Held] = defaultdict(lambda: _Held(sheet.count))
    for name, product in portfolio.reserves.items():
        total_mw = np.zeros(sheet.count)
        for plant in portfolio.providers(product):
            rows = sheet.take("reserves", name, plant)
            sheet.at_most(0, rows["reserve_mw"], f"{name}: the share of {plant} is negative")
            due_eur = rows["reserve_mw"] * sheet.hours * sheet.profile(product.price_eur_mw_h)
            sheet.equal(rows["reserve_revenue_eur"], due_eur, f"{name}: revenue", TOLERANCE_EUR)
            ledger.totals["reserve_revenue_eur"] += due_eur.sum()
            held[plant].products.append((product, rows["reserve_mw"]))
            total_mw += rows["reserve_mw"]
        _check_product(sheet, name, total_mw)
    for plant, own in held.items():
        _check_headroom(sheet, ledger, plant, own)
    _check_water(sheet, ledger, held)
    for name, connection in portfolio.grid_connections.items():
        plants = portfolio.behind(connection)
        out_mw = sum(ledger.power_mw[plant] + held[plant].mw(up=True) for plant in plants)
        in_mw = sum(held[plant].mw(up=False) - ledger.power_mw[plant] for plant in plants)
        for key, mw in (("max_export_mw", out_mw), ("max_import_mw", in_mw)):
            sheet.limit(name, connection, key, mw, sheet.profile(getattr(connection, key), np.inf))


def _check_product(sheet: Sheet, name: str, total_mw: np.ndarray) -> None:
    product = sheet.portfolio.reserves[name]
    sheet.limit(name, product, "obligation_mw", sheet.profile(product.obligation_mw), total_mw)
    sheet.at_most(total_mw, sheet.profile(product.max_mw, np.inf), f"{name}: more than max_mw")
    starts = sheet.timeline.starts_local[: sheet.count]
    minutes = np.array(
        [1440 * start.toordinal() + 60 * start.hour + start.minute for start in starts]
    )
    inside_block = np.diff(minutes // (60 * product.block_hours), prepend=-1) == 0
    sheet.equal(
        np.diff(total_mw, prepend=0) * inside_block, 0, f"{name}: the volume within a block"
    )


def _check_headroom(sheet: Sheet, ledger: Ledger, plant: str, held: _Held) -> None:
    room, up_mw, down_mw = ledger.room[plant], held.mw(up=True), held.mw(up=False)
    spinning_mw = held.sum(lambda product: product.up and product.spinning)
    sheet.at_most(spinning_mw, room.spinning_mw, f"{plant}: spinning reserve exceeds its headroom")
    sheet.at_most(
        up_mw, room.spinning_mw + room.quick_mw, f"{plant}: up reserve exceeds its headroom"
    )
    sheet.at_most(down_mw, room.down_mw, f"{plant}: down reserve exceeds its room")
    farthest_mw = np.maximum(ledger.power_mw[plant] + up_mw, down_mw - ledger.power_mw[plant])
    sheet.at_most(
        farthest_mw, sheet.outage_limit_mw(plant), f"{plant}: reserve exceeds its derating"
    )
    if unit := sheet.portfolio.thermal_units.get(plant):
        for product, _ in held.products:
            minutes = product.response_minutes
            for up, ramp_mw_h in ((True, unit.ramp_up_mw_h), (False, unit.ramp_down_mw_h)):
                if ramp_mw_h is not None:
                    reach_mw = np.maximum(ramp_mw_h * minutes / 60, up * room.quick_mw)
                    sheet.at_most(
                        held.mw(up, minutes), reach_mw, f"{plant}: reserve outruns its ramp"
                    )
    if battery := sheet.portfolio.batteries.get(plant):
        stored_mwh = ledger.energy_mwh[plant]
        can_give_mwh = (stored_mwh - battery.min_mwh) * battery.discharge_efficiency
        can_take_mwh = (battery.max_mwh - stored_mwh) / battery.charge_efficiency
        sheet.at_most(held.mwh(up=True), can_give_mwh, f"{plant}: up reserve lacks energy")
        sheet.at_most(held.mwh(up=False), can_take_mwh, f"{plant}: down reserve lacks room")


def _check_water(sheet: Sheet, ledger: Ledger, held: dict[str, _Held]) -> None:
    needed_he: dict[str, np.ndarray] = {}
    for name, plant in sheet.portfolio.hydro_plants.items():
        hours = [product.sustain_hours for product, _ in held[name].products if product.up]
        if hours and plant.turbines:
            lacking_mwh = (held[name].mwh(up=True) - min(hours) * ledger.room[name].pump_mw).clip(
                min=0
            )
            full_mw = sum(group.count * max(group.power_mw) for group in plant.turbines)
            full_m3s = sum(group.count * max(group.flow_m3s) for group in plant.turbines)
            needed_he[plant.source] = (
                needed_he.get(plant.source, 0) + lacking_mwh * full_m3s / full_mw
            )
    for name, he in needed_he.items():
        reservoir = sheet.portfolio.reservoirs[name]
        least_hm3 = sheet.profile(None if "min_hm3" in reservoir.penalties else reservoir.min_hm3)
        spare_he = ledger.levels[name]["volume_he"] - least_hm3 * HE_PER_HM3
        sheet.at_most(he, spare_he, f"{name}: up reserve lacks water")
