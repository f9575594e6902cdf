"""Reserves: their volumes, and whether a call of them in full could be met."""

from collections import defaultdict

import numpy as np

from pipeline.audit.batteries import check_battery_call
from pipeline.audit.calls import Call
from pipeline.audit.hydro_calls import HydroResponse, check_plant_limits
from pipeline.audit.ledger import Ledger, Room
from pipeline.audit.river_calls import check_reservoir_calls
from pipeline.audit.sheet import TOLERANCE, TOLERANCE_EUR, Sheet, SoftExcess
from pipeline.portfolio.limits import SOLD_RESERVE
from pipeline.portfolio.operations import Reserve


def check_reserves_and_grid(sheet: Sheet, ledger: Ledger) -> None:
    portfolio = sheet.portfolio
    held: dict[str, list[tuple[Reserve, np.ndarray]]] = defaultdict(list)
    for name, product in portfolio.reserves.items():
        total_mw = np.zeros(sheet.count)
        for plant, held_mw in checked_holdings(sheet, ledger, name).items():
            held[plant].append((product, held_mw))
            total_mw += held_mw
        _check_product(sheet, name, total_mw)
    for name in portfolio.thermal_units:
        # Days that were stored without this figure have none.
        if (closing_mw := sheet.plan.closing.thermal[name].up_reserve_mw) is not None:
            due_mw = sum(mw[-1] for product, mw in held.get(name, []) if product.up)
            sheet.same(closing_mw, due_mw, f"{name}: the up reserve left at midnight")
    for up in (True, False):
        calls = {
            plant: Call(up, products, sheet.count)
            for plant, holdings in held.items()
            if (products := [(p, mw) for p, mw in holdings if (p.up if up else p.down)])
        }
        with sheet.newer_rule():
            _check_calls(sheet, ledger, calls)
        sign, key = (1, "max_export_mw") if up else (-1, "max_import_mw")
        for name, connection in portfolio.grid_connections.items():
            mw = sum(
                sign * ledger.power_mw[plant] + (calls[plant].mw() if plant in calls else 0)
                for plant in portfolio.behind(connection)
            )
            sheet.limit(name, connection, key, mw, sheet.profile(getattr(connection, key), np.inf))


def checked_holdings(sheet: Sheet, ledger: Ledger, name: str) -> dict[str, np.ndarray]:
    """What each provider holds of one product. Books its revenue."""
    product, held_mw = sheet.portfolio.reserves[name], {}
    for plant in sheet.portfolio.providers(product):
        rows = sheet.take("reserves", name, plant)
        sheet.at_most(0, rows["reserve_mw"], f"{name}: the share of {plant} is negative")
        due_eur = rows["reserve_mw"] * sheet.hours * sheet.profile(product.price_eur_mw_h)
        sheet.equal(rows["reserve_revenue_eur"], due_eur, f"{name}: revenue", TOLERANCE_EUR)
        ledger.totals["reserve_revenue_eur"] += due_eur.sum()
        held_mw[plant] = rows["reserve_mw"]
    return held_mw


def _check_calls(sheet: Sheet, ledger: Ledger, calls: dict[str, Call]) -> None:
    responses = []
    for plant, call in calls.items():
        if plant in sheet.portfolio.hydro_plants:
            responses.append(response := HydroResponse(sheet, ledger, plant, call))
            _check_room(sheet, ledger, plant, call, response.room())
            check_plant_limits(sheet, ledger, response)
            continue
        _check_room(sheet, ledger, plant, call, ledger.room[plant])
        if plant in sheet.portfolio.batteries:
            check_battery_call(sheet, ledger, plant, call)
        else:
            _check_response_time(sheet, plant, call, ledger.room[plant])
    for name in sheet.portfolio.reservoirs:
        check_reservoir_calls(sheet, ledger, name, responses)


def _check_product(sheet: Sheet, name: str, held_mw: np.ndarray) -> None:
    product = sheet.portfolio.reserves[name]
    total_mw = held_mw + _unheld_mw(sheet, name)
    # A penalty is due on whatever is not held, sold or not.
    counted_mw = held_mw if "obligation_mw" in product.penalties else total_mw
    sheet.limit(name, product, "obligation_mw", sheet.profile(product.obligation_mw), counted_mw)
    sheet.at_most(total_mw, sheet.profile(product.max_mw, np.inf), f"{name}: more than max_mw")
    starts = sheet.timeline.starts_local[: sheet.count]
    minutes = np.array(
        [1440 * start.toordinal() + 60 * start.hour + start.minute for start in starts]
    )
    inside_block = np.diff(minutes // (60 * product.block_hours), prepend=-1) == 0
    sheet.equal(
        np.diff(total_mw, prepend=0) * inside_block, 0, f"{name}: the volume within a block"
    )


def _unheld_mw(sheet: Sheet, name: str) -> np.ndarray:
    """What is listed as sold and not held. A bid can list none: it sells only what it holds."""
    rows, unheld_mw = sheet.plan.tables["breaches"], np.zeros(sheet.count)
    rows = rows[(rows["owner"] == name) & (rows["limit_key"] == SOLD_RESERVE)]
    if len(rows) and sheet.plan.result["stage"] != "bid":
        intervals = np.clip(sheet.timeline.interval_of(rows["start_utc"]), 0, sheet.count - 1)
        unheld_mw[intervals] = rows["amount"].clip(lower=0)
        sheet.soft[name, SOLD_RESERVE] = SoftExcess(unheld_mw, TOLERANCE, 0.0)
    return unheld_mw


def _check_room(sheet: Sheet, ledger: Ledger, plant: str, call: Call, room: Room) -> None:
    if call.up:
        spinning_mw, most_mw = call.mw(spinning=True), room.spinning_mw + room.quick_mw
        sheet.at_most(
            spinning_mw, room.spinning_mw, f"{plant}: spinning reserve exceeds its headroom"
        )
        sheet.at_most(call.mw(), most_mw, f"{plant}: up reserve exceeds its headroom")
    else:
        sheet.at_most(call.mw(), room.down_mw, f"{plant}: down reserve exceeds its room")
    called_mw = call.mw() + (1 if call.up else -1) * ledger.power_mw[plant]
    sheet.at_most(called_mw, sheet.outage_limit_mw(plant), f"{plant}: reserve exceeds its derating")


def _check_response_time(sheet: Sheet, name: str, call: Call, room: Room) -> None:
    unit = sheet.portfolio.thermal_units[name]
    if (ramp_mw_h := unit.ramp_up_mw_h if call.up else unit.ramp_down_mw_h) is not None:
        for minutes in {product.response_minutes for product, _ in call.products}:
            reach_mw = np.maximum(ramp_mw_h * minutes / 60, call.up * room.quick_mw)
            sheet.at_most(call.mw(minutes), reach_mw, f"{name}: reserve outruns its ramp")
