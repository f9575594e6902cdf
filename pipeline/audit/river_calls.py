"""Calls of reserve against a reservoir: its release, its water and its room.

The plants that draw on it are called together, and so are those that feed it. Gates and spillways
stay as planned, except that a full reservoir overflows as far as its limits let it.
"""

from operator import attrgetter

import numpy as np

from pipeline.audit.calls import planned_spare, turning_hours
from pipeline.audit.hydro_calls import HydroResponse, check_ramp
from pipeline.audit.ledger import Ledger
from pipeline.audit.levels import capacity_m3s, spill_steps_m3s
from pipeline.audit.sheet import Sheet
from pipeline.basics.units import HE_PER_HM3


def check_reservoir_calls(
    sheet: Sheet, ledger: Ledger, name: str, responses: list[HydroResponse]
) -> None:
    """`responses` are to calls in one direction."""
    if outlets := [response for response in responses if response.plant.source == name]:
        _check_release(sheet, ledger, name, outlets)
        _check_volume(sheet, ledger, name, outlets, below=False)
    if feeders := [response for response in responses if response.plant.to == name]:
        _check_volume(sheet, ledger, name, feeders, below=True)


def _hard(sheet: Sheet, name: str, key: str, otherwise: float) -> np.ndarray:
    reservoir = sheet.portfolio.reservoirs[name]
    stated = attrgetter(key)(reservoir)
    return sheet.profile(None if key in reservoir.penalties else stated, otherwise)


def _release_steps_m3s(sheet: Sheet, ledger: Ledger, name: str) -> np.ndarray:
    return np.diff(ledger.levels[name]["release_m3s"], prepend=sheet.plan.opening.release_m3s[name])


def _check_release(sheet: Sheet, ledger: Ledger, name: str, outlets: list[HydroResponse]) -> None:
    who = f"{name}: {outlets[0].call.word}"
    called_m3s = ledger.levels[name]["release_m3s"] + sum(
        response.turbines_m3s() for response in outlets
    )
    most_m3s = _hard(sheet, name, "max_release_m3s", np.inf)
    sheet.at_most(called_m3s, most_m3s, f"{who} breaks max_release_m3s")
    least_m3s = _hard(sheet, name, "min_release_m3s", 0)
    sheet.at_most(least_m3s, called_m3s, f"{who} breaks min_release_m3s")
    if (ramp_m3s_h := _hard(sheet, name, "release_ramp_m3s_h", np.inf)[0]) < np.inf:
        planned_m3s = _release_steps_m3s(sheet, ledger, name)
        check_ramp(sheet, outlets, planned_m3s, ramp_m3s_h, f"{who} outruns release_ramp_m3s_h")


def _check_volume(
    sheet: Sheet, ledger: Ledger, name: str, responses: list[HydroResponse], below: bool
) -> None:
    """Follows the calls' water from each time at which some of it first arrives."""
    rows, opening_he = ledger.levels[name], sheet.plan.opening.volume_he[name]
    calls = [response.call for response in responses]
    fills, who = calls[0].up == below, f"{name}: {calls[0].word}"
    sign, key, otherwise = (-1, "max_hm3", np.inf) if fills else (1, "min_hm3", 0)
    limit_he = _hard(sheet, name, key, otherwise) * HE_PER_HM3
    longest_hours = max(product.sustain_hours for call in calls for product, _ in call.products)
    if np.isinf(limit_he).all() or not longest_hours:
        return
    spare_he = sign * (opening_he - limit_he[0]), sign * (rows["volume_he"] - limit_he)
    delay_hours = {
        response.name: below * response.plant.delay_minutes / 60 for response in responses
    }
    short_he = np.zeros(sheet.count)
    for first in {*delay_hours.values(), *(0.0 for response in responses if response.plant.pumps)}:
        for hours in turning_hours(calls, sheet.hours):
            turbined_he, pumped_he = np.zeros((2, sheet.count))
            for response in responses:
                turbined_he += np.abs(
                    response.volumes_he(first + hours - delay_hours[response.name])[0]
                )
                pumped_he += np.abs(response.volumes_he(first + hours)[1])
            moved_he = turbined_he + pumped_he
            if fills:
                free_m3s = _free_m3s(sheet, ledger, name, first)
                spill_he, release_he = min(hours, longest_hours) * free_m3s
                # What its own turbines leave may be spilled without raising the release.
                moved_he -= np.minimum(spill_he, release_he + turbined_he * (not below))
            short_he = np.maximum(
                short_he, moved_he - planned_spare(sheet, *spare_he, hours, first)
            )
    sheet.at_most(short_he, 0, f"{who} lacks {'room' if fills else 'water'}")


def _free_m3s(sheet: Sheet, ledger: Ledger, name: str, delay_hours: float) -> np.ndarray:
    """By how much the spill and the whole release could rise, when the call's water arrives."""
    rows = ledger.levels[name]
    step_m3s = _hard(sheet, name, "release_ramp_m3s_h", np.inf) * sheet.hours
    reservoir, most_m3s = (
        sheet.portfolio.reservoirs[name],
        _hard(sheet, name, "spill.max_m3s", np.inf),
    )
    if "spill.capacity" not in reservoir.penalties:
        most_m3s = np.minimum(most_m3s, capacity_m3s(reservoir, rows["volume_hm3"]))
    spill_m3s = np.minimum(
        most_m3s - rows["spill_m3s"],
        _hard(sheet, name, "spill.ramp_m3s_h", np.inf) * sheet.hours
        - spill_steps_m3s(sheet, name, rows),
    )
    release_m3s = np.minimum(
        _hard(sheet, name, "max_release_m3s", np.inf) - rows["release_m3s"],
        step_m3s - _release_steps_m3s(sheet, ledger, name),
    )
    arrival = np.arange(sheet.count) + int(delay_hours / sheet.hours + 1e-9)
    return np.array([spill_m3s, release_m3s]).take(arrival, axis=1, mode="clip").clip(min=0)
