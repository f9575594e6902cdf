"""What a plant made: its set points, cut by outages to the minute, or else its meter value."""

import math
from itertools import pairwise
from typing import NamedTuple

from pipeline.day.inputs import DayInputs, OutageSpan
from pipeline.model.outcome import UnitRun
from pipeline.planning.past.runs import series_of
from pipeline.planning.past.units import Load, Unit, unit_by_interval
from pipeline.portfolio.portfolio import Portfolio

_SAME_MW = 1e-4
# Of a unit's full power. A smaller meter value is noise or the station's own use, and no start.
_STANDSTILL_SHARE = 0.01


class _Spell(NamedTuple):
    """A part of an interval in which no outage begins or ends."""

    share: float
    limit_mw: float
    units_out: set[str | None]


def take_in_output(
    portfolio: Portfolio, inputs: DayInputs, runs: list[UnitRun]
) -> dict[str, list[Load]]:
    """Changes one plant's runs in place. Returns each unit's load at each interval's end."""
    plant, timeline = runs[0].plant, inputs.timeline
    outages, ends = inputs.outage_spans(portfolio, plant), []
    by_interval = zip(*(unit_by_interval(portfolio, inputs, run) for run in runs), strict=True)
    for t, units in enumerate(map(list, by_interval)):
        planned = [_set_point(unit, run, t) for unit, run in zip(units, runs, strict=True)]
        spells = _spells(outages, *timeline.edges_s[t : t + 2].tolist())
        by_spell = [_under_outage(units, planned, spell) for spell in spells]
        mean, end = [_mean(spells, loads) for loads in zip(*by_spell, strict=True)], by_spell[-1]
        meter_mw = inputs.meter_mw(plant, t)
        if meter_mw is not None and abs(meter_mw - sum(one.power_mw for one in mean)) > _SAME_MW:
            mean = _metered(units, mean, spells, meter_mw)
            end = [
                Load() if _is_out(unit, spells[-1]) and not _is_out(unit, spells[0]) else load
                for unit, load in zip(units, mean, strict=True)
            ]
        ends.append(end)
        for run, load in zip(runs, mean, strict=True):
            _book(run, t, load, spells)
            series_of(run, "fuel_cost_eur")[t] = load.fuel_eur_h * timeline.hours
            if battery := portfolio.batteries.get(plant):
                wear_eur = battery.wear_cost_eur_mwh * timeline.hours * max(load.power_mw, 0)
                series_of(run, "wear_cost_eur")[t] = wear_eur
    return {run.unit: [loads[n] for loads in ends] for n, run in enumerate(runs)}


def _set_point(unit: Unit, run: UnitRun, t: int) -> Load:
    fuel_eur_h = unit.load(run.power_mw[t]).fuel_eur_h if run.running[t] else 0.0
    return Load(run.running[t], run.power_mw[t], series_of(run, "flow_m3s")[t], fuel_eur_h)


def _spells(outages: list[OutageSpan], start_s: int, end_s: int) -> list[_Spell]:
    marks_s = {min(max(s, start_s), end_s) for one in outages for s in (one.begins_s, one.until_s)}
    spells = []
    for first_s, last_s in pairwise(sorted({start_s, end_s, *marks_s})):
        active = [one for one in outages if one.begins_s <= first_s < one.until_s]
        limit_mw = min((one.max_mw for one in active if one.unit is None), default=math.inf)
        share = (last_s - first_s) / (end_s - start_s)
        spells.append(_Spell(share, limit_mw, {one.unit for one in active}))
    return spells


def _is_out(unit: Unit, spell: _Spell) -> bool:
    too_low = not spell.limit_mw or spell.limit_mw < unit.least_mw - _SAME_MW
    return too_low or unit.name in spell.units_out


def _under_outage(units: list[Unit], planned: list[Load], spell: _Spell) -> list[Load]:
    """A derating takes all units down in proportion."""
    loads = [
        Load() if _is_out(unit, spell) else load for unit, load in zip(units, planned, strict=True)
    ]
    total_mw = sum(abs(load.power_mw) for load in loads)
    if total_mw <= spell.limit_mw + _SAME_MW:
        return loads
    return [
        unit.load(load.power_mw * spell.limit_mw / total_mw) if load.power_mw else load
        for unit, load in zip(units, loads, strict=True)
    ]


def _mean(spells: list[_Spell], loads: tuple[Load, ...]) -> Load:
    if len(set(loads)) == 1:
        return loads[0]
    running, *figures = zip(*loads, strict=True)
    means = (sum(s.share * x for s, x in zip(spells, xs, strict=True)) for xs in figures)
    return Load(any(running), *means)


def _metered(
    units: list[Unit], expected: list[Load], spells: list[_Spell], meter_mw: float
) -> list[Load]:
    """The units that were to run share it. Others join, or some stop, if their range needs that."""
    sign, mw = (1 if meter_mw >= 0 else -1), abs(meter_mw)
    able = [n for n, unit in enumerate(units) if unit.sign == sign]
    smallest_mw = min((units[n].most_mw for n in able), default=0.0)
    if not (mw and able) or mw <= _STANDSTILL_SHARE * smallest_mw < math.inf:
        loads = [load if load.running and not load.power_mw else Load() for load in expected]
        first = (able or [0])[0]
        idles = loads[first].running
        loads[first] = units[first].load(meter_mw) if idles else Load(False, meter_mw)
        return loads
    able.sort(key=lambda n: (not expected[n].running, all(_is_out(units[n], s) for s in spells)))
    planned = count = sum(expected[n].running for n in able)
    # A little over the nameplate is no reason to start another unit.
    while count < len(able) and mw > (1 + _STANDSTILL_SHARE) * sum(
        units[n].most_mw for n in able[:count]
    ):
        count += 1
    while count > 1 and mw < sum(units[n].least_mw for n in able[:count]):
        count -= 1
    weights = {n: abs(expected[n].power_mw) for n in able[:count]}
    total_mw = sum(weights.values())
    if count != planned or not all(
        total_mw and units[n].least_mw <= mw * weight / total_mw <= units[n].most_mw
        for n, weight in weights.items()
    ):
        weights = {n: units[n].most_mw if count > 1 else 1.0 for n in weights}
    return [
        unit.load(meter_mw * weights[n] / sum(weights.values())) if n in weights else Load()
        for n, unit in enumerate(units)
    ]


def _book(run: UnitRun, t: int, load: Load, spells: list[_Spell]) -> None:
    curtailed_mw = series_of(run, "curtailed_mw")
    # What an outage takes is not curtailed.
    room_mw = [max(spell.limit_mw - run.power_mw[t], 0) for spell in spells]
    if curtailed_mw[t] > min(room_mw) + _SAME_MW:
        pairs = zip(spells, room_mw, strict=True)
        curtailed_mw[t] = sum(spell.share * min(curtailed_mw[t], mw) for spell, mw in pairs)
    run.running[t], run.power_mw[t] = load.running, load.power_mw
    series_of(run, "flow_m3s")[t] = load.flow_m3s
