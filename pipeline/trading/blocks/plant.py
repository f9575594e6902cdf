"""One plant that may be bid in blocks: its trial plans, and the exchange's ticks and limits."""

import math
import time
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.model.outcome import Outcome
from pipeline.planning.delivery import deliver
from pipeline.planning.splitting import solve_part
from pipeline.planning.task import Task
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.profiles import SeriesName
from pipeline.trading.ticks import ticks_down, ticks_up

# Orders that cannot be delivered count as worse than their imbalance alone makes them.
_UNDELIVERED_EUR_MWH = 500.0


class TrialPlan(NamedTuple):
    outcome: Outcome
    # The day's own intervals, without the look-ahead.
    position_mw: np.ndarray
    price_eur_mwh: np.ndarray
    # Costs, and the worth of what is left, without the day's market revenue.
    residual_eur: float


def spells(holds: np.ndarray) -> list[list[int]]:
    """Each run of consecutive intervals in which this holds."""
    return [list(run) for on, run in groupby(range(len(holds)), lambda t: bool(holds[t])) if on]


class BlockPlant:
    def __init__(self, task: Task, name: str, deadline: float) -> None:
        self.task, self.name, self._deadline = task, name, deadline
        portfolio, timeline = task.portfolio, task.inputs.timeline
        self.kept, self.hours, self.bidding = timeline.kept, timeline.hours, portfolio.bidding
        self.tick_mw = portfolio.market.volume_tick_mw
        self.price_limits_eur_mwh = price_limits_eur_mwh(portfolio.market, timeline.day)
        self.forecast_eur_mwh = np.array(task.inputs.price_eur_mwh[: self.kept])
        self.paths_eur_mwh = np.array([path[: self.kept] for _, path in task.inputs.price_paths])
        self.chances = np.array([chance for chance, _ in task.inputs.price_paths])

    def sale_price_eur_mwh(self, break_even_eur_mwh: float) -> float | None:
        """Rounded up, so that an accepted block does not lose. None if that is above the cap."""
        floor, cap = self.price_limits_eur_mwh
        price = float(ticks_up(max(break_even_eur_mwh, floor), self.bidding.price_tick_eur_mwh))
        return price if price <= cap else None

    def purchase_price_eur_mwh(self, wanted_eur_mwh: float) -> float:
        (floor, cap), tick = self.price_limits_eur_mwh, self.bidding.price_tick_eur_mwh
        return float(max(ticks_down(min(wanted_eur_mwh, cap), tick), ticks_up(floor, tick)))

    def best_plan(self) -> TrialPlan | None:
        """On the forecast; if the plant would stand still then, on the dearest path."""
        for prices in (self.forecast_eur_mwh, max(self.paths_eur_mwh, key=sum)):
            plan = self.plan(prices)
            if np.abs(plan.position_mw).max() > self.tick_mw:
                return plan
        return None

    def idle_plan(self) -> TrialPlan:
        """Raises HeadraceError if the plant cannot stand still."""
        return self.plan(self.forecast_eur_mwh, may_sell=[], may_buy=[])

    def plan(
        self,
        price_eur_mwh: np.ndarray,
        may_sell: list[int] | None = None,
        may_buy: list[int] | None = None,
    ) -> TrialPlan:
        """The best at these prices, selling and buying only in the intervals given, if any are."""
        task, portfolio = self.task, self.task.portfolio
        limits: dict[str, object] = {"penalties": {}}
        series = dict(task.inputs.series)
        for key, allowed in (("max_sale_mw", may_sell), ("max_purchase_mw", may_buy)):
            if allowed is not None:
                limit_mw = np.array(task.inputs.profile(getattr(portfolio.market, key), math.inf))
                limit_mw[np.setdiff1d(np.arange(self.kept), allowed)] = 0
                limits[key] = SeriesName(series=f"block trial {key}")
                series[f"block trial {key}"] = limit_mw.tolist()
        options = {
            "time_limit_seconds": self._seconds_left(),
            "gap_eur": portfolio.planning.gap_eur if task.gap_eur is None else task.gap_eur,
        }
        trial = portfolio.model_copy(
            update={
                "market": portfolio.market.model_copy(update=limits),
                "planning": portfolio.planning.model_copy(update=options),
            }
        )
        prices = [*price_eur_mwh.tolist(), *task.inputs.price_eur_mwh[self.kept :]]
        inputs = replace(task.inputs, price_eur_mwh=prices, series=series)
        outcome = solve_part(trial, inputs, task.state, task.specs)
        position_mw = np.array(outcome.position_mw[: self.kept])
        revenue_eur = self.hours * position_mw @ price_eur_mwh
        return TrialPlan(outcome, position_mw, price_eur_mwh, outcome.value_eur - revenue_eur)

    def delivery_eur(self, volumes_mw: tuple[float, ...]) -> float:
        """What delivering these volumes is worth, at the forecast's prices."""
        outcome = deliver(replace(self.task, seconds=self._seconds_left()), list(volumes_mw))
        missed_mw = np.abs(np.subtract(outcome.position_mw[: self.kept], volumes_mw))
        missed_mwh = self.hours * (missed_mw - self.tick_mw).clip(min=0).sum()
        return outcome.value_eur - _UNDELIVERED_EUR_MWH * missed_mwh

    def _seconds_left(self) -> float:
        if (seconds := self._deadline - time.monotonic()) <= 0:
            raise HeadraceError(f"{self.name}: no time is left to try blocks.")
        return seconds
