"""Reservoirs and batteries carried forward from their flows, and corrected by readings."""

from typing import NamedTuple

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.state import Parcel, State
from pipeline.model.hydro.travel import arrival_shares, still_travelling
from pipeline.model.outcome import Outcome
from pipeline.planning.past.runs import series_of
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import Route, downstream_first

# In HE or MWh: the solver's noise.
_NOISE = 1e-5


class Correction(NamedTuple):
    """What is added to a store. An overflow is negative, and is spilled."""

    interval: int
    name: str
    cause: str
    amount: float
    amount_unit: str


class _Store:
    def __init__(self, inputs: DayInputs, name: str, content: float, is_water: bool) -> None:
        self.content, self._name = content, name
        self.corrections: list[Correction] = []
        self._unit, self._beyond_top = ("HE", "overflow") if is_water else ("MWh", "full")
        quantity, scale = ("volume_hm3", HE_PER_HM3) if is_water else ("energy_mwh", 1)
        # By interval, the last reading in it: the share of the interval before it, and its value.
        self._readings: dict[int, tuple[float, float]] = {}
        edges_s = inputs.timeline.edges_s
        for reading in inputs.readings:
            one, t = reading.measurement, int(edges_s.searchsorted(reading.at_s)) - 1
            if (one.name, one.quantity) == (name, quantity) and t >= 0:
                share = (reading.at_s - edges_s[t]) / (60 * inputs.timeline.minutes)
                self._readings[t] = float(share), scale * one.value

    def advance(self, t: int, gain: float, limit: float, planned: float) -> float:
        """Returns what went over the top: the limit, or where the store was or was planned."""
        amounts: list[tuple[str, float]] = []
        share, read = self._readings.get(t, (1.0, None))
        for part, measured in ((share, read), (1 - share, None)):
            top, self.content = max(limit, planned, self.content), self.content + part * gain
            amounts.append(("empty", max(-self.content, 0)))
            amounts.append((self._beyond_top, min(top - self.content, 0)))
            self.content = min(max(self.content, 0.0), top)
            if measured is not None:
                amounts.append(("reading", measured - self.content))
                self.content = measured
        if abs(self.content - planned) <= _NOISE:
            self.content = planned
        amounts = [(cause, amount) for cause, amount in amounts if abs(amount) > _NOISE]
        self.corrections += [Correction(t, self._name, *one, self._unit) for one in amounts]
        return -sum(amount for cause, amount in amounts if cause == self._beyond_top)


def carry_batteries(
    portfolio: Portfolio, inputs: DayInputs, opening: State, outcome: Outcome
) -> list[Correction]:
    """Changes the outcome's energies in place."""
    corrections = []
    for run in outcome.batteries:
        name, battery = run.battery, portfolio.batteries[run.battery]
        store = _Store(inputs, name, opening.energy_mwh[name], is_water=False)
        mw = {unit.unit: unit.power_mw for unit in outcome.units if unit.plant == name}
        for t, (out_mw, in_mw) in enumerate(zip(mw["discharge"], mw["charge"], strict=True)):
            gain_mw = -in_mw * battery.charge_efficiency - out_mw / battery.discharge_efficiency
            store.advance(t, gain_mw * inputs.timeline.hours, battery.max_mwh, run.energy_mwh[t])
            run.energy_mwh[t] = store.content
        corrections += store.corrections
    return corrections


def carry_water(
    portfolio: Portfolio, inputs: DayInputs, opening: State, outcome: Outcome
) -> list[Correction]:
    """Changes the outcome's reservoirs, and the water that it leaves travelling, in place."""
    timeline, corrections = inputs.timeline, []
    runs, parcels = {run.reservoir: run for run in outcome.reservoirs}, list(opening.travelling)
    # Upstream first, since what overflows there arrives below.
    for name in reversed(downstream_first(portfolio.routes)):
        reservoir, run = portfolio.reservoirs[name], runs[name]
        outlets = [route for route in portfolio.routes if route.source == name]
        release_m3s = sum(_flow_m3s(outcome, route) for route in outlets) + np.zeros(timeline.kept)
        gain_m3s = _gain_m3s(portfolio, inputs, outcome, name, parcels) - release_m3s
        store = _Store(inputs, name, opening.volume_he[name], is_water=True)
        most_hm3 = inputs.profile(reservoir.max_hm3)
        for t, fixed_m3s in enumerate(inputs.profile(reservoir.loss_m3s)):
            run.loss_m3s[t] = fixed_m3s + reservoir.loss_share_day / 24 * store.content
            gain_he = float(gain_m3s[t] - run.loss_m3s[t]) * timeline.hours
            over_he = store.advance(t, gain_he, HE_PER_HM3 * most_hm3[t], run.volume_he[t])
            run.volume_he[t] = store.content
            run.spill_m3s[t] += over_he / timeline.hours
            run.release_m3s[t] = float(release_m3s[t]) + over_he / timeline.hours
        corrections += store.corrections
        parcels += [
            Parcel(
                to=route.to,
                from_minute=t * timeline.minutes + route.delay_minutes,
                until_minute=(t + 1) * timeline.minutes + route.delay_minutes,
                flow_m3s=flow_m3s,
            )
            for route in outlets
            if route.to
            for t, flow_m3s in enumerate(_flow_m3s(outcome, route).tolist())
        ]
    outcome.travelling = still_travelling(parcels, timeline.kept * timeline.minutes)
    return corrections


def plant_flow_m3s(outcome: Outcome, plant: str, sign: int) -> np.ndarray:
    """Through the turbines (1) or the pumps (-1); unsigned."""
    flows_m3s = [series_of(run, "flow_m3s") for run in outcome.units if run.plant == plant]
    return (sign * np.array(flows_m3s)).clip(min=0).sum(axis=0)


def _flow_m3s(outcome: Outcome, route: Route) -> np.ndarray:
    if route.kind == "plant":
        return plant_flow_m3s(outcome, route.name, 1)
    if route.kind == "gate":
        return np.array(next(run.flow_m3s for run in outcome.gates if run.gate == route.name))
    return np.array(next(r.spill_m3s for r in outcome.reservoirs if r.reservoir == route.name))


def _gain_m3s(
    portfolio: Portfolio, inputs: DayInputs, outcome: Outcome, name: str, parcels: list[Parcel]
) -> np.ndarray:
    """Inflow, water from above, and what pumps bring or take."""
    gain_m3s = np.array([*inputs.inflow_m3s[name], 0.0])
    for parcel in (parcel for parcel in parcels if parcel.to == name):
        for t, share in arrival_shares(parcel.from_minute, parcel.until_minute, inputs.timeline):
            gain_m3s[t] += share * parcel.flow_m3s
    for plant_name, plant in portfolio.hydro_plants.items():
        if way := (plant.source == name) - (plant.to == name):
            gain_m3s[:-1] += way * plant_flow_m3s(outcome, plant_name, -1)
    return gain_m3s[:-1]
