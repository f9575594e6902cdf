"""The state at midnight: before the first day, and after a planned one."""

from itertools import takewhile

from pipeline.errors import HeadraceError, listed
from pipeline.model.outcome import Outcome, UnitRun
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import Parcel, State, UnitStatus
from pipeline.timeline import Timeline
from pipeline.units import HE_PER_HM3


def initial_state(portfolio: Portfolio) -> State:
    return State(
        volume_he={name: r.initial_hm3 * HE_PER_HM3 for name, r in portfolio.reservoirs.items()},
        travelling=[
            Parcel(
                to=r.to, from_minute=0, until_minute=r.delay_minutes, flow_m3s=r.initial_flow_m3s
            )
            for r in portfolio.routes
            if r.to and r.delay_minutes and r.initial_flow_m3s
        ],
        thermal={
            name: UnitStatus(on=u.initial_mw > 0, hours=u.initial_hours, power_mw=u.initial_mw)
            for name, u in portfolio.thermal_units.items()
        },
    )


def opening_state(portfolio: Portfolio, left: State | None) -> State:
    """What the day before `left`. Plants added since start from their initial values."""
    initial = initial_state(portfolio)
    if left is None:
        return initial
    return State(
        volume_he=_carried(initial.volume_he, left.volume_he),
        travelling=[parcel for parcel in left.travelling if parcel.to in portfolio.reservoirs],
        thermal=_carried(initial.thermal, left.thermal),
    )


def _carried(initial: dict, left: dict) -> dict:
    new, gone = initial.keys() - left.keys(), left.keys() - initial.keys()
    if new and gone:
        raise HeadraceError(
            f"portfolio.yaml: {listed(sorted(new))} is new and {listed(sorted(gone))} is gone "
            "since the day before was planned, and a renaming would lose its state. "
            "Restore the name, or run again from market.first_day."
        )
    return {name: left.get(name, start) for name, start in initial.items()}


def closing_state(opening: State, outcome: Outcome, timeline: Timeline) -> State:
    return State(
        volume_he={run.reservoir: run.volume_he[timeline.kept - 1] for run in outcome.reservoirs},
        travelling=outcome.travelling,
        thermal={
            run.plant: _status(opening.thermal[run.plant], run, timeline)
            for run in outcome.units
            if run.kind == "thermal"
        },
    )


def _status(before: UnitStatus, run: UnitRun, timeline: Timeline) -> UnitStatus:
    running = run.running[: timeline.kept]
    streak = len(list(takewhile(lambda on: on == running[-1], reversed(running))))
    unbroken = streak == len(running) and before.on == running[-1]
    return UnitStatus(
        on=running[-1],
        hours=streak * timeline.hours + (before.hours if unbroken else 0),
        power_mw=run.power_mw[timeline.kept - 1],
    )
