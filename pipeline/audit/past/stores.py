"""In the past, a store follows from its flows, and from corrections that each have a cause."""

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.past.plants import PastUnit
from pipeline.audit.past.sheet import PastSheet
from pipeline.audit.sheet import TOLERANCE
from pipeline.audit.water import check_left_travelling, checked_balance, route_flows_m3s
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.state import Parcel


def checked_energy_mwh(sheet: PastSheet, name: str, units: list[PastUnit]) -> float:
    """At the past's end."""
    battery, energy_mwh = sheet.portfolio.batteries[name], sheet.take("battery_levels", name)
    out_mw, in_mw = (np.abs(unit.rows["power_mw"]) for unit in units)
    gain_mw = in_mw * battery.charge_efficiency - out_mw / battery.discharge_efficiency
    edges_mwh = np.append(sheet.plan.opening.energy_mwh[name], energy_mwh["energy_mwh"])
    _check_store(
        sheet, name, "MWh", edges_mwh, gain_mw * sheet.hours, sheet.profile(battery.max_mwh)
    )
    return float(edges_mwh[-1])


def checked_travelling(sheet: PastSheet, ledger: Ledger, ends_day: bool) -> list[Parcel]:
    """Checks the reservoirs. Returns what is on its way at the past's end, timed from then."""
    portfolio, flows_m3s = sheet.portfolio, route_flows_m3s(sheet, ledger)
    for name, rows in ledger.levels.items():
        balance = checked_balance(sheet, ledger, flows_m3s, name)
        overflow_he = -sheet.corrections(name, "HE", "overflow")
        sheet.at_most(
            overflow_he, rows["spill_m3s"] * sheet.hours, f"{name}: overflow is not spilled"
        )
        edges_he = np.append(sheet.plan.opening.volume_he[name], rows["volume_he"])
        gain_he = np.diff(balance.gained_he, prepend=0) + overflow_he
        top_he = HE_PER_HM3 * sheet.profile(portfolio.reservoirs[name].max_hm3)
        _check_store(sheet, name, "HE", edges_he, gain_he, top_he)
        if ends_day:
            check_left_travelling(sheet, name, balance)
    minutes = sheet.timeline.minutes
    sent = [
        (p.to, p.from_minute, p.until_minute, p.flow_m3s) for p in sheet.plan.opening.travelling
    ]
    sent += [
        (route.to, t * minutes + route.delay_minutes, (t + 1) * minutes + route.delay_minutes, m3s)
        for route in portfolio.routes
        if route.to
        for t, m3s in enumerate(flows_m3s[route.kind, route.name])
    ]
    end = sheet.count * minutes
    return [
        Parcel(to=to, from_minute=max(begin - end, 0), until_minute=until - end, flow_m3s=m3s)
        for to, begin, until, m3s in sent
        if until > end
    ]


def _check_store(
    sheet: PastSheet, name: str, unit: str, edges: np.ndarray, gains: np.ndarray, tops: np.ndarray
) -> None:
    """`edges` is the content at each interval's edge, and `gains` what the set flows add."""
    quantity, scale, beyond = (
        ("volume_hm3", HE_PER_HM3, "overflow") if unit == "HE" else ("energy_mwh", 1, "full")
    )
    read, filled, lost = (sheet.corrections(name, unit, c) for c in ("reading", "empty", beyond))
    content = edges[1:]
    due = edges[0] + (gains + read + filled + lost).cumsum()
    sheet.equal(content, due, f"{name}: the balance of the past in {unit}")
    # Where the flows alone would leave it, from the last reading or the interval's start.
    free, is_read = edges[:-1] + gains, np.full(sheet.count, False)
    for reading in sheet.inputs.readings:
        one, t = reading.measurement, sheet.interval_ended_by(reading.at_s)
        if (one.name, one.quantity) == (name, quantity) and 0 <= t < sheet.count:
            share_left = (sheet.timeline.edges_s[t + 1] - reading.at_s) / 3600 / sheet.hours
            free[t], is_read[t] = scale * one.value + share_left * gains[t], True
    what = f"{name}: the content in the past is not what flows and readings leave"
    sheet.at_most(content, free.clip(min=0), what)
    sheet.at_most(np.minimum(free, tops).clip(min=0), content, what)
    has_cause = (is_read | (np.abs(read) <= TOLERANCE)) & (filled >= 0) & (lost <= 0)
    has_cause &= is_read | (np.minimum(filled, content) <= TOLERANCE)
    has_cause &= is_read | (np.minimum(-lost, tops - content) <= TOLERANCE)
    sheet.require(has_cause, f"{name}: a correction has no cause")
