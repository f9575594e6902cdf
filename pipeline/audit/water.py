"""The water balance, from running totals.

What has arrived by some time is what had been released by that time less the delay. The model
splits each interval's flow instead; the two must agree.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.levels import capacity_m3s, check_level, level_m, spill_steps_m3s
from pipeline.audit.outage_flows import ramp_floor_m3s
from pipeline.audit.sheet import Rows, Sheet
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.state import Parcel
from pipeline.portfolio.levels import LEVEL_KEYS


def delivered_he(parcels: list[Parcel], reservoir: str, minutes: np.ndarray) -> np.ndarray:
    """How much of the parcels has reached the reservoir by each of these times."""
    total_he = np.zeros(len(minutes))
    for parcel in parcels:
        if parcel.to == reservoir:
            flowing = minutes.clip(parcel.from_minute, parcel.until_minute) - parcel.from_minute
            total_he += parcel.flow_m3s * flowing / 60
    return total_he


class Balance(NamedTuple):
    """One reservoir's. Both volumes are running totals."""

    # By each interval's end, all that came less all that went.
    gained_he: np.ndarray
    # Of what is on its way at the end, by each of the minutes after it.
    owed_he: np.ndarray
    after_minutes: np.ndarray


def route_flows_m3s(sheet: Sheet, ledger: Ledger) -> dict[tuple[str, str], np.ndarray]:
    """By kind and name."""
    flows_m3s = {("plant", name): flow for name, flow in ledger.turbined_m3s.items()}
    flows_m3s |= {("spill", name): rows["spill_m3s"] for name, rows in ledger.levels.items()}
    return flows_m3s | {("gate", n): _gate_flow_m3s(sheet, n) for n in sheet.portfolio.gates}


def checked_balance(
    sheet: Sheet, ledger: Ledger, flows_m3s: dict[tuple[str, str], np.ndarray], name: str
) -> Balance:
    """Checks the columns that follow from the others."""
    portfolio, rows = sheet.portfolio, ledger.levels[name]
    edges = np.arange(sheet.count + 1) * sheet.timeline.minutes
    longest_delay = max((route.delay_minutes for route in portfolio.routes), default=0)
    later = [
        p.until_minute for p in (*sheet.plan.opening.travelling, *sheet.plan.closing.travelling)
    ]
    after_minutes = np.arange(0, max([longest_delay, *later]) + 10, 5)
    minutes = np.concatenate([edges[1:], edges[-1] + after_minutes])

    arrived_he = delivered_he(sheet.plan.opening.travelling, name, minutes)
    release_m3s = np.zeros(sheet.count)
    gain_m3s = sheet.day_of(sheet.inputs.inflow_m3s[name]) - _loss_m3s(sheet, name, rows)
    for route in portfolio.routes:
        flow_m3s = flows_m3s[route.kind, route.name]
        pumped_m3s = ledger.pumped_m3s[route.name] if route.kind == "plant" else 0.0
        if route.source == name:
            release_m3s += flow_m3s
            gain_m3s += pumped_m3s
        if route.to == name:
            released_he = np.append(0, flow_m3s.cumsum()) * sheet.hours
            arrived_he += np.interp(minutes - route.delay_minutes, edges, released_he)
            gain_m3s -= pumped_m3s
    sheet.equal(rows["volume_hm3"] * HE_PER_HM3, rows["volume_he"], f"{name}: volume_hm3")
    check_level(sheet, name, rows)
    sheet.equal(rows["release_m3s"], release_m3s, f"{name}: release_m3s")
    he, spill_m3s = rows["volume_he"], rows["spill_m3s"]
    sheet.at_most(0, np.minimum(he, spill_m3s), f"{name}: volume or spill is negative")
    spill_eur_he = portfolio.reservoirs[name].spill.cost_eur_he
    ledger.totals["spill_cost_eur"] += spill_eur_he * spill_m3s.sum() * sheet.hours
    gained_he = arrived_he[: sheet.count] + (gain_m3s - release_m3s).cumsum() * sheet.hours
    owed_he = arrived_he[sheet.count :] - arrived_he[sheet.count]
    return Balance(gained_he, owed_he, after_minutes)


def check_water(sheet: Sheet, ledger: Ledger) -> None:
    flows_m3s = route_flows_m3s(sheet, ledger)
    for name, rows in ledger.levels.items():
        balance = checked_balance(sheet, ledger, flows_m3s, name)
        due_he = sheet.plan.opening.volume_he[name] + balance.gained_he
        sheet.equal(rows["volume_he"], due_he, f"{name}: the water balance in HE")
        _check_volumes(sheet, name, rows)
        _check_release(sheet, ledger, name, rows)
        _check_spill(sheet, name, rows)
        closing_he = sheet.plan.closing.volume_he[name]
        sheet.same(closing_he, due_he[-1], f"{name}: the volume left at midnight")
        check_left_travelling(sheet, name, balance)


def check_left_travelling(sheet: Sheet, name: str, balance: Balance) -> None:
    carried_he = delivered_he(sheet.plan.closing.travelling, name, balance.after_minutes)
    worst = np.argmax(np.abs(carried_he - balance.owed_he))
    what = f"{name}: the water on its way at midnight"
    sheet.same(carried_he[worst], balance.owed_he[worst], what)


def _gate_flow_m3s(sheet: Sheet, name: str) -> np.ndarray:
    gate, flow_m3s = sheet.portfolio.gates[name], sheet.take("gate_flows", name)["flow_m3s"]
    sheet.at_most(0, flow_m3s, f"{name}: flow is negative")
    sheet.limit(name, gate, "min_m3s", sheet.profile(gate.min_m3s), flow_m3s)
    sheet.limit(name, gate, "max_m3s", flow_m3s, sheet.profile(gate.max_m3s, np.inf))
    return flow_m3s


def _loss_m3s(sheet: Sheet, name: str, rows: Rows) -> np.ndarray:
    reservoir = sheet.portfolio.reservoirs[name]
    at_start_he = np.append(sheet.plan.opening.volume_he[name], rows["volume_he"][:-1])
    loss_m3s = sheet.profile(reservoir.loss_m3s) + at_start_he * reservoir.loss_share_day / 24
    sheet.equal(rows["loss_m3s"], loss_m3s, f"{name}: loss_m3s")
    return loss_m3s


def _most_bypass_m3s(sheet: Sheet, name: str) -> np.ndarray:
    """Through the spillway and the gates, at any level and from rest. A soft limit is none."""
    reservoir = sheet.portfolio.reservoirs[name]
    hard = "spill.max_m3s" not in reservoir.penalties
    most_m3s = sheet.profile(reservoir.spill.max_m3s if hard else None, np.inf)
    if "spill.capacity" not in reservoir.penalties:
        most_m3s = np.minimum(most_m3s, capacity_m3s(reservoir, np.zeros(sheet.count)))
    if reservoir.spill.ramp_m3s_h is not None and "spill.ramp_m3s_h" not in reservoir.penalties:
        most_m3s = most_m3s.clip(max=reservoir.spill.ramp_m3s_h * sheet.hours)
    for gate in sheet.portfolio.gates.values():
        if gate.source == name:
            most_m3s += sheet.profile(None if "max_m3s" in gate.penalties else gate.max_m3s, np.inf)
    return most_m3s


def _check_volumes(sheet: Sheet, name: str, rows: Rows) -> None:
    """A limit whose penalty is by the metre is judged in metres."""
    reservoir = sheet.portfolio.reservoirs[name]
    edges_he = np.append(sheet.plan.opening.volume_he[name], rows["volume_he"])
    for key, sign in (("min_hm3", -1), ("max_hm3", 1), ("end_min_hm3", -1), ("end_max_hm3", 1)):
        is_target = key.startswith("end_")
        if getattr(reservoir, key) is None or (
            is_target and not sheet.inputs.has_end_targets(name)
        ):
            continue
        edges, scale = edges_he, HE_PER_HM3
        if LEVEL_KEYS[key] in reservoir.penalties:
            key, edges, scale = LEVEL_KEYS[key], level_m(reservoir, edges_he / HE_PER_HM3), 1
        if is_target:
            target = sheet.at_horizon_end(getattr(reservoir, key), sign * np.inf) * scale
            sheet.limit(name, reservoir, key, sign * edges[1:], sign * target, scale)
        else:
            limits = np.pad(sheet.profile(getattr(reservoir, key)), (1, 0), "edge") * scale
            sheet.store_limit(name, reservoir, key, sign * (edges - limits), scale)


def _check_spill(sheet: Sheet, name: str, rows: Rows) -> None:
    reservoir, spill_m3s = sheet.portfolio.reservoirs[name], rows["spill_m3s"]
    limit = partial(sheet.limit, name, reservoir)
    limit("spill.max_m3s", spill_m3s, sheet.profile(reservoir.spill.max_m3s, np.inf))
    limit("spill.capacity", spill_m3s, capacity_m3s(reservoir, rows["volume_hm3"]))
    if (ramp_m3s_h := reservoir.spill.ramp_m3s_h) is not None:
        steps_m3s = np.abs(spill_steps_m3s(sheet, name, rows))
        limit("spill.ramp_m3s_h", steps_m3s, ramp_m3s_h * sheet.hours)
    left_m3s = sheet.plan.closing.spill_m3s.get(name, spill_m3s[-1])
    sheet.same(left_m3s, spill_m3s[-1], f"{name}: the spill left")


def _check_release(sheet: Sheet, ledger: Ledger, name: str, rows: Rows) -> None:
    reservoir, release_m3s = sheet.portfolio.reservoirs[name], rows["release_m3s"]
    limit = partial(sheet.limit, name, reservoir)
    limit("min_release_m3s", sheet.profile(reservoir.min_release_m3s), release_m3s)
    limit("max_release_m3s", release_m3s, sheet.profile(reservoir.max_release_m3s, np.inf))
    if reservoir.release_ramp_m3s_h is not None:
        earlier_m3s = np.append(sheet.plan.opening.release_m3s[name], release_m3s[:-1])
        step_m3s = reservoir.release_ramp_m3s_h * sheet.hours
        floor_m3s = earlier_m3s - step_m3s
        if "release_ramp_m3s_h" not in reservoir.penalties:
            plants = [
                n for n, plant in sheet.portfolio.hydro_plants.items() if plant.source == name
            ]
            bypass_m3s = _most_bypass_m3s(sheet, name)
            floor_m3s = ramp_floor_m3s(sheet, ledger, plants, earlier_m3s, step_m3s, bypass_m3s)
        limit("release_ramp_m3s_h", release_m3s, earlier_m3s + step_m3s)
        limit("release_ramp_m3s_h", floor_m3s, release_m3s)
    sheet.same(sheet.plan.closing.release_m3s[name], release_m3s[-1], f"{name}: the release left")
