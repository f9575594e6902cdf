"""That a day starts as measured, or else where the day before ended, or as the portfolio says."""

from typing import Any

import numpy as np

from pipeline.audit.sheet import Sheet, Unreadable
from pipeline.audit.water import delivered_he
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.state import Measurement, State


def check_opening(sheet: Sheet, previous_state: State | None) -> None:
    due = _written(sheet)
    for state in (sheet.plan.opening, sheet.plan.closing):
        # Earlier versions kept no spill.
        known = state.model_copy(update={"spill_m3s": due["spill_m3s"] | state.spill_m3s})
        if any(getattr(known, part).keys() != names.keys() for part, names in due.items()):
            raise Unreadable("the state is of other reservoirs or plants than the portfolio has")
    for part, carried in (
        previous_state.model_dump(exclude={"travelling"}) if previous_state else {}
    ).items():
        due[part] |= {name: value for name, value in carried.items() if name in due[part]}
    put_in_measured(sheet.plan.measured, due)
    check_state(sheet, "opening", due)
    _check_travelling(sheet, previous_state)


def check_state(sheet: Sheet, which: str, due: dict[str, dict[str, Any]]) -> None:
    """`which` is opening or closing. The water on its way is left out."""
    for part, stored in getattr(sheet.plan, which).model_dump(exclude={"travelling"}).items():
        for name, value in stored.items():
            if not _agree(value, due[part][name]):
                sheet.faults.append(f"{name}: the {which} {part} is {value}, not {due[part][name]}")


def _agree(stored: Any, due: Any) -> bool:
    if isinstance(due, dict):
        return all(_agree(stored[key], due[key]) for key in due)
    if isinstance(due, list):
        return set(stored) == set(due)
    return stored == due or (None not in (stored, due) and abs(stored - due) <= 1e-3)


def _written(sheet: Sheet) -> dict[str, dict[str, Any]]:
    portfolio = sheet.portfolio
    due: dict[str, dict[str, Any]] = {
        part: {} for part in State.model_fields if part != "travelling"
    }
    for name, reservoir in portfolio.reservoirs.items():
        due["volume_he"][name], due["release_m3s"][name] = reservoir.initial_hm3 * HE_PER_HM3, 0
        due["spill_m3s"][name] = reservoir.spill.initial_flow_m3s
    for route in portfolio.routes:
        due["release_m3s"][route.source] += route.initial_flow_m3s
    for name, plant in portfolio.hydro_plants.items():
        due["turbine_flow_m3s"][name], due["running"][name] = plant.initial_flow_m3s, []
        for group in plant.unit_groups():
            due["running"][name] += group.units[: group.curve.initial_running]
    for name, unit in portfolio.thermal_units.items():
        mw = unit.initial_mw if isinstance(unit.initial_mw, float) else None
        due["thermal"][name] = {
            "on": mw is None or mw > 0,
            "hours": unit.initial_hours,
            "power_mw": mw,
            "up_reserve_mw": None,
        }
    due["energy_mwh"] = {name: battery.initial_mwh for name, battery in portfolio.batteries.items()}
    due["ahead_mwh"] = dict.fromkeys(portfolio.contracts, 0)
    return due


def put_in_measured(measurements: list[Measurement], due: dict[str, dict[str, Any]]) -> None:
    measured = {(one.name, one.unit, one.quantity): one.value for one in measurements}
    for part, quantity, factor in (
        ("volume_he", "volume_hm3", HE_PER_HM3),
        ("energy_mwh", "energy_mwh", 1),
        ("turbine_flow_m3s", "flow_m3s", 1),
    ):
        due[part] |= {name: factor * v for (name, _, q), v in measured.items() if q == quantity}
    for (name, unit, _), on in measured.items():
        if unit:
            due["running"][name] = [u for u in due["running"][name] if u != unit] + [unit] * int(on)
    for name, status in due["thermal"].items():
        on = bool(measured.get((name, None, "on"), status["on"]))
        if on != status["on"]:
            status.update(on=on, hours=0, power_mw=None if on else 0, up_reserve_mw=None)
        if (name, None, "power_mw") in measured:
            status.update(up_reserve_mw=None)
        status.update(
            {key: measured.get((name, None, key), status[key]) for key in ("hours", "power_mw")}
        )


def _check_travelling(sheet: Sheet, previous_state: State | None) -> None:
    routes, opening = sheet.portfolio.routes, sheet.plan.opening
    parcels = [*opening.travelling, *(previous_state.travelling if previous_state else [])]
    ends = [route.delay_minutes for route in routes] + [p.until_minute for p in parcels]
    minutes = np.unique([0, *ends, *(parcel.from_minute for parcel in parcels)])
    for name in sheet.portfolio.reservoirs:
        owed_he = delivered_he(previous_state.travelling if previous_state else [], name, minutes)
        for route in routes:
            if previous_state is None and route.to == name:
                owed_he += route.initial_flow_m3s * minutes.clip(max=route.delay_minutes) / 60
        stored_he = delivered_he(opening.travelling, name, minutes)
        worst = np.argmax(np.abs(stored_he - owed_he))
        sheet.same(stored_he[worst], owed_he[worst], f"{name}: the water on its way at the opening")
