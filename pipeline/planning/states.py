"""A day's opening and closing states."""

from collections import defaultdict
from itertools import takewhile

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.timeline import Timeline
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.state import Measurement, Parcel, State, UnitStatus
from pipeline.model.contract import days_left_in_period
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.portfolio.portfolio import Portfolio

# Losing one of these to a renaming would go unnoticed, and cost the most.
_PRECIOUS = ("volume_he", "thermal", "energy_mwh")
_NO_RESERVE_MW = 1e-6


def initial_state(portfolio: Portfolio) -> State:
    plants, routes = portfolio.hydro_plants, portfolio.routes
    return State(
        volume_he={name: r.initial_hm3 * HE_PER_HM3 for name, r in portfolio.reservoirs.items()},
        travelling=[
            Parcel(
                to=r.to, from_minute=0, until_minute=r.delay_minutes, flow_m3s=r.initial_flow_m3s
            )
            for r in routes
            if r.to and r.delay_minutes and r.initial_flow_m3s
        ],
        thermal={
            name: UnitStatus(
                on=unit.initial_mw != 0,
                hours=unit.initial_hours,
                power_mw=None if unit.initial_mw == "any" else unit.initial_mw,
            )
            for name, unit in portfolio.thermal_units.items()
        },
        energy_mwh={name: battery.initial_mwh for name, battery in portfolio.batteries.items()},
        running={
            name: sorted(u for g in plant.unit_groups() for u in g.units[: g.curve.initial_running])
            for name, plant in plants.items()
        },
        turbine_flow_m3s={name: plant.initial_flow_m3s for name, plant in plants.items()},
        release_m3s={
            name: sum(route.initial_flow_m3s for route in routes if route.source == name)
            for name in portfolio.reservoirs
        },
        ahead_mwh=dict.fromkeys(portfolio.contracts, 0),
        spill_m3s={name: r.spill.initial_flow_m3s for name, r in portfolio.reservoirs.items()},
    )


def opening_state(
    portfolio: Portfolio, previous_state: State | None, measured: list[Measurement]
) -> State:
    """The day before's closing state, corrected by what was measured.

    Plants added since start from their initial values.
    """
    parts = initial_state(portfolio).model_dump()
    for key, carried in (previous_state.model_dump() if previous_state else {}).items():
        if key == "travelling":
            parts[key] = [parcel for parcel in carried if parcel["to"] in portfolio.reservoirs]
            continue
        new = parts[key].keys() - carried.keys() - {one.name for one in measured}
        gone = carried.keys() - parts[key].keys()
        if key in _PRECIOUS and new and gone:
            raise HeadraceError(
                f"portfolio.yaml: {listed(sorted(new))} is new and {listed(sorted(gone))} is gone "
                "since the day before was planned, and a renaming would lose its state. Add "
                "renamed: {OLD: NEW}, or give the new one's state in inputs/state/."
            )
        parts[key] = {name: carried.get(name, start) for name, start in parts[key].items()}
    if previous_state:
        for name in previous_state.volume_he.keys() - previous_state.spill_m3s.keys():
            parts["spill_m3s"].pop(name, None)
    for one in sorted(measured, key=lambda one: one.quantity != "on"):
        apply_measurement(parts, one)
    return State(**parts)


def apply_measurement(parts: dict, one: Measurement) -> None:
    """`parts` are a state's fields, and are changed in place."""
    if one.quantity == "volume_hm3":
        parts["volume_he"][one.name] = one.value * HE_PER_HM3
    elif one.quantity == "energy_mwh":
        parts["energy_mwh"][one.name] = one.value
    elif one.quantity == "flow_m3s":
        parts["turbine_flow_m3s"][one.name] = one.value
    elif one.unit:
        others = set(parts["running"][one.name]) - {one.unit}
        parts["running"][one.name] = sorted(others | {one.unit} if one.value else others)
    elif one.quantity != "on":
        parts["thermal"][one.name][one.quantity] = one.value
        if one.quantity == "power_mw":
            # Whatever was called is in the measurement.
            parts["thermal"][one.name]["up_reserve_mw"] = None
    elif parts["thermal"][one.name]["on"] != bool(one.value):
        # Unless the hours are given too, it has only just changed.
        parts["thermal"][one.name] = {
            "on": bool(one.value),
            "hours": 0,
            "power_mw": None if one.value else 0,
        }


def closing_state(
    portfolio: Portfolio, opening: State, outcome: Outcome, timeline: Timeline
) -> State:
    last = timeline.kept - 1
    units = {
        name: [run for run in outcome.units if run.plant == name] for name in portfolio.hydro_plants
    }
    up_mw: dict[str, float] = defaultdict(float)
    for held in outcome.reserves:
        up_mw[held.plant] += portfolio.reserves[held.product].up * held.reserve_mw[last]
    return State(
        volume_he={run.reservoir: run.volume_he[last] for run in outcome.reservoirs},
        travelling=outcome.travelling,
        thermal={
            run.plant: _status(opening.thermal[run.plant], run, up_mw[run.plant], timeline)
            for run in outcome.units
            if run.kind == "thermal"
        },
        energy_mwh={run.battery: run.energy_mwh[last] for run in outcome.batteries},
        running={
            name: sorted(r.unit for r in runs if r.running[last]) for name, runs in units.items()
        },
        turbine_flow_m3s={
            name: sum(max(run.flow_m3s[last], 0) for run in runs if isinstance(run.flow_m3s, list))
            for name, runs in units.items()
        },
        release_m3s={run.reservoir: run.release_m3s[last] for run in outcome.reservoirs},
        spill_m3s={run.reservoir: run.spill_m3s[last] for run in outcome.reservoirs},
        ahead_mwh={
            run.contract: opening.ahead_mwh[run.contract]
            + timeline.hours * (sum(run.delivered_mw[: last + 1]) - sum(run.agreed_mw[: last + 1]))
            if days_left_in_period(portfolio, run.contract, timeline.starts_local[last].date())
            else 0
            for run in outcome.contracts
        },
    )


def _status(before: UnitStatus, run: UnitRun, up_mw: float, timeline: Timeline) -> UnitStatus:
    running = run.running[: timeline.kept]
    streak = len(list(takewhile(lambda on: on == running[-1], reversed(running))))
    unbroken = streak == len(running) and before.on == running[-1]
    return UnitStatus(
        on=running[-1],
        hours=streak * timeline.hours + (before.hours if unbroken else 0),
        power_mw=run.power_mw[timeline.kept - 1],
        up_reserve_mw=up_mw if running[-1] and up_mw > _NO_RESERVE_MW else None,
    )
