"""Which units were on: the starts that they paid for, and the status that they end in."""

from collections.abc import Collection
from typing import Any

from pipeline.day.facts import Reading
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.planning.past.runs import series_of
from pipeline.planning.past.units import Load
from pipeline.planning.states import apply_measurement
from pipeline.portfolio.portfolio import Portfolio

# By plant and unit, the load at each interval's end.
EndLoads = dict[str, dict[str, list[Load]]]

_OF_STORES = ("volume_hm3", "energy_mwh")


def follow_units(
    portfolio: Portfolio,
    inputs: DayInputs,
    state: State,
    outcome: Outcome,
    ends: EndLoads,
    restarts: Collection[int],
) -> State:
    """Books the starts in place, and returns the opening `state` with the units' last status.

    A status that was read counts from the next of the `restarts`, where a re-plan began.
    """
    parts, since, hours = state.model_dump(), 0, inputs.timeline.hours
    for t in range(inputs.timeline.kept):
        for run in outcome.units:
            end = ends[run.plant][run.unit][t]
            if run.kind == "thermal":
                status = parts["thermal"][run.plant]
                starts = run.running[t] and not status["on"]
                eur = start_cost_eur(portfolio.thermal_units[run.plant], status["hours"])
                series_of(run, "start_cost_eur")[t] = eur * starts
                spell_hours = hours + status["hours"] * (status["on"] == run.running[t])
                parts["thermal"][run.plant] = {
                    "on": end.running,
                    # A trip within the interval counts from its end.
                    "hours": spell_hours if end.running == run.running[t] else 0.0,
                    "power_mw": max(end.power_mw, 0.0) * end.running,
                    "up_reserve_mw": _up_reserve_mw(portfolio, inputs, outcome, run, t, end),
                }
            elif plant := portfolio.hydro_plants.get(run.plant):
                curve = next(
                    group.curve for group in plant.unit_groups() if run.unit in group.units
                )
                running = set(parts["running"][run.plant])
                starts = run.running[t] and run.unit not in running
                series_of(run, "start_cost_eur")[t] = curve.start_cost_eur * starts
                running = running | {run.unit} if end.running else running - {run.unit}
                parts["running"][run.plant] = sorted(running)
        for name in portfolio.hydro_plants:
            flows_m3s = (max(loads[t].flow_m3s, 0) for loads in ends[name].values())
            parts["turbine_flow_m3s"][name] = sum(flows_m3s)
        if t + 1 in restarts:
            _take_in_readings(inputs, outcome, parts, range(since, t + 1))
            since = t + 1
    return State(**parts)


def _up_reserve_mw(
    portfolio: Portfolio, inputs: DayInputs, outcome: Outcome, run: UnitRun, t: int, end: Load
) -> float | None:
    """Whatever was called is in a meter value."""
    if not end.running or inputs.meter_mw(run.plant, t) is not None:
        return None
    held = [one for one in outcome.reserves if one.plant == run.plant]
    return sum(portfolio.reserves[one.product].up * one.reserve_mw[t] for one in held) or None


def _take_in_readings(
    inputs: DayInputs, outcome: Outcome, parts: dict[str, Any], span: range
) -> None:
    edges_s = inputs.timeline.edges_s
    for reading in sorted(inputs.readings, key=lambda r: (r.at_s, r.measurement.quantity != "on")):
        one, t = reading.measurement, int(edges_s.searchsorted(reading.at_s)) - 1
        if one.quantity in _OF_STORES or t not in span:
            continue
        if _is_outdated(inputs, outcome, reading, range(t, span.stop)):
            continue
        was_on = parts["thermal"].get(one.name, {}).get("on")
        apply_measurement(parts, one)
        status = parts["thermal"].get(one.name)
        if status and (one.quantity == "hours" or status["on"] != was_on):
            status["hours"] += (edges_s[span.stop] - reading.at_s) / 3600


def _is_outdated(inputs: DayInputs, outcome: Outcome, reading: Reading, span: range) -> bool:
    """By a later meter value, or by a later start or stop. `span` begins where it was read."""
    one = reading.measurement
    return any(inputs.meter_mw(one.name, t) is not None for t in span[1:]) or any(
        len(set(run.running[span.start : span.stop])) > 1
        for run in outcome.units
        if run.plant == one.name and one.unit in (None, run.unit)
    )
