"""Checks a re-plan's past, and derives from its rows what the rest of the day starts with."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pipeline.audit.contracts import ends_period
from pipeline.audit.ledger import Ledger
from pipeline.audit.money import check_position, check_totals
from pipeline.audit.opening import check_state
from pipeline.audit.past.plants import check_output, past_units
from pipeline.audit.past.sheet import PastSheet
from pipeline.audit.past.status import follow_status
from pipeline.audit.past.stores import checked_energy_mwh, checked_travelling
from pipeline.audit.reserves import checked_holdings
from pipeline.day.state import State


class Handover(NamedTuple):
    state: State
    turbined_he: dict[str, float]
    # Columns of daily_results, so far.
    totals: dict[str, float]


def check_past(sheet: PastSheet, ends_day: bool) -> Handover:
    """With `ends_day` no rest follows, and the closing state and the totals are checked here."""
    portfolio, ledger, parts = sheet.portfolio, Ledger(), sheet.plan.opening.model_dump()
    ledger.levels = {name: sheet.take("reservoir_levels", name) for name in portfolio.reservoirs}
    plants = {name: past_units(sheet, name) for name in portfolio.plant_names}
    for units in plants.values():
        check_output(sheet, ledger, units)
    up_mw: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(sheet.count))
    for name, product in portfolio.reserves.items():
        for plant, held_mw in checked_holdings(sheet, ledger, name).items():
            up_mw[plant] += product.up * held_mw
    follow_status(sheet, ledger, [u for units in plants.values() for u in units], up_mw, parts)

    parts["travelling"] = checked_travelling(sheet, ledger, ends_day)
    for name, rows in ledger.levels.items():
        parts["volume_he"][name] = rows["volume_he"][-1]
        parts["release_m3s"][name] = rows["release_m3s"][-1]
        parts["spill_m3s"][name] = rows["spill_m3s"][-1]
    for name, hydro in portfolio.hydro_plants.items():
        end_m3s = sum(max(unit.at_end[2, -1], 0) for unit in plants[name])
        parts["release_m3s"][hydro.source] += end_m3s - ledger.turbined_m3s[name][-1]
    for name in portfolio.batteries:
        parts["energy_mwh"][name] = checked_energy_mwh(sheet, name, plants[name])

    check_position(sheet, ledger)
    sheet.require_all_taken()
    for row in sheet.plan.rows("contract_deliveries"):
        parts["ahead_mwh"][row["contract"]] += sheet.hours * (
            row["delivered_mw"] - row["agreed_mw"]
        )
    ledger.totals["penalty_eur"] = sum(row["penalty_eur"] for row in sheet.plan.rows("breaches"))
    if ends_day:
        parts["ahead_mwh"] |= {n: 0 for n in portfolio.contracts if ends_period(sheet, n, 0)}
        check_state(sheet, "closing", parts)
        check_totals(sheet, ledger)
    turbined_he = {name: sheet.hours * m3s.sum() for name, m3s in ledger.turbined_m3s.items()}
    return Handover(State(**parts), turbined_he, ledger.totals)
