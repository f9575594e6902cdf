"""One day of a backtest under one strategy: bid, cleared, audited and settled."""

import pickle
import time
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.forecast.price_forecast import on_timeline
from pipeline.model.water_value import stored_value_eur
from pipeline.planning.day import plan_day
from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.auditing import require_sound
from pipeline.project.measurements import AWAITED_KINDS, Measurements
from pipeline.project.project import Project
from pipeline.project.stored_inputs import auction_inputs, stored_inputs
from pipeline.solver.background import side_by_side
from pipeline.sources.feed import Feed
from pipeline.store.files import write_atomically
from pipeline.studies.limit_course import Course, own_day, with_measured_farms
from pipeline.studies.workers import Helper
from pipeline.trading.desk import curve_orders, delivered, fixed_orders, held_reserves
from pipeline.trading.lanes import SideBySide


class PlayedDay(NamedTuple):
    row: dict[str, Any]
    # As it came, which is the same for every strategy.
    inputs: DayInputs
    course: Course
    seconds: float


@dataclass
class Replay:
    """Trades, meters and measured states are the real plants', so none of them counts."""

    folder: Path
    trial_data: Path
    portfolio: Portfolio
    last_day: date
    # Takes half of a curve bid's parts. Threads gain little there, since much of it is Python.
    helper: Helper | None

    @cached_property
    def _project(self) -> Project:
        return Project(self.folder, self.portfolio, self.trial_data)

    @cached_property
    def _feeds(self) -> list[Feed]:
        return list(map(self._project.feed, AWAITED_KINDS))

    @cached_property
    def _last_inputs(self) -> DayInputs:
        return stored_inputs(self._project, self.last_day)

    def _inputs(self, day: date) -> tuple[DayInputs, DayInputs]:
        """At the gate, and after the auction. The first strategy keeps them for the others."""
        path = self.trial_data / f"replay/{day}.pickle"
        if path.exists():
            return pickle.loads(path.read_bytes())
        at_gate = stored_inputs(self._project, day)
        both = at_gate, auction_inputs(self._project, at_gate)
        write_atomically(path, pickle.dumps(both))
        return both

    def play(self, strategy: str, day: date, state: State, week_before: np.ndarray) -> PlayedDay:
        """`week_before` has the prices of seven days, by quarter-hour."""
        began, portfolio = time.perf_counter(), self.portfolio
        believed, real = self._inputs(day)
        timeline = real.timeline
        if strategy == "foresight":
            believed = real
        elif strategy == "last_week":
            prices = on_timeline(np.resize(week_before, (len(timeline.days), 96)), timeline)
            believed = replace(believed, price_eur_mwh=prices.tolist(), scenarios=[])
        both = self.helper.side_by_side if self.helper else side_by_side
        try:
            plan = _play(portfolio, believed, real, state, strategy == "curves", both)
            require_sound(audit_day(portfolio, real, plan, state))
        except HeadraceError as error:
            raise HeadraceError(f"{error}\nThis was under the strategy {strategy}.") from None
        profit_eur, positions = plan.result["profit_eur"], plan.tables["positions"]
        imbalance_mw = positions["position_mw"].to_numpy() - positions["bid_mw"].to_numpy()
        met, measurements = own_day(real), Measurements(portfolio, plan, self._feeds)
        if measurements.digest():
            settlement = measurements.settlement()
            profit_eur, positions = settlement.figures["settled_profit_eur"], settlement.by_interval
            imbalance_mw = positions["imbalance_mw"].to_numpy()
            met = with_measured_farms(met, settlement)
        course = Course(state)
        course.note_day(portfolio, met, plan, positions, imbalance_mw)
        errors_eur_mwh = np.subtract(believed.price_eur_mwh, real.price_eur_mwh)[: timeline.kept]
        row = {
            "delivery_date": day,
            "strategy": strategy,
            "profit_eur": profit_eur,
            "water_change_eur": self._stored_eur(plan.closing) - self._stored_eur(state),
            "imbalance_mwh": abs(imbalance_mw).sum() * timeline.hours,
            "price_error_eur_mwh": np.abs(errors_eur_mwh).mean(),
            **_water_figures(portfolio, met, plan),
            "limit_eur": np.nan,
        }
        return PlayedDay(row, met, course, time.perf_counter() - began)

    def _stored_eur(self, state: State) -> float:
        """All strategies' water is valued by one yardstick, that of the last day."""
        last = self._last_inputs
        return stored_value_eur(self.portfolio, last, state, last.timeline.kept - 1)


def _water_figures(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> dict[str, float]:
    """Water counts by its energy, or a flood would be spilled once at each plant of a river."""
    mwh_per_he, hours = energy_mwh_per_he(portfolio), inputs.timeline.hours
    lost_mwh_per_he = {
        route.source: max(mwh_per_he[route.source] - (mwh_per_he[route.to] if route.to else 0), 0)
        for route in portfolio.routes
        if route.kind == "spill"
    }
    levels = plan.tables["reservoir_levels"]
    spills = zip(levels["reservoir"], levels["spill_m3s"], strict=True) if len(levels) else ()
    return {
        "inflow_mwh": hours * sum(mwh_per_he[n] * sum(m3s) for n, m3s in inputs.inflow_m3s.items()),
        "spill_mwh": hours * sum(lost_mwh_per_he[name] * m3s for name, m3s in spills),
        "stored_hm3": sum(plan.closing.volume_he.values() or [np.nan]) / HE_PER_HM3,
    }


def _play(
    portfolio: Portfolio,
    believed: DayInputs,
    real: DayInputs,
    state: State,
    curves: bool,
    both: SideBySide,
) -> DayPlan:
    if curves:
        curve_bid = curve_orders(portfolio, believed, state, both)
        orders, reserves = curve_bid.orders, curve_bid.reserves
    else:
        bid = plan_day(portfolio, believed, state)
        if believed is real:
            return replace(bid, inputs=real)
        orders, reserves = fixed_orders(portfolio, believed, bid), held_reserves(bid)
    return replace(delivered(portfolio, real, state, orders, reserves), inputs=real).with_result(
        stage="cleared"
    )
