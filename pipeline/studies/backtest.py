"""Replays days under several ways of bidding, each with its own chain of states."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log, show_log
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.derive.price_history import daily_quarters
from pipeline.forecast.price_forecast import on_timeline
from pipeline.model.water_value import stored_value_eur
from pipeline.planning.day import plan_day
from pipeline.planning.states import opening_state
from pipeline.portfolio.loading import load_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.layout import portfolio_file
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.stored_inputs import auction_inputs
from pipeline.steps.publishing import require_sound
from pipeline.steps.scenarios import stored_inputs
from pipeline.steps.scratch import prepare_inputs, scratch_project
from pipeline.steps.settling import Measurements
from pipeline.trading.desk import curve_orders, delivered, fixed_orders, held_reserves

STRATEGIES = ("last_week", "forecast", "curves", "foresight")
_REPORT_EVERY_DAYS = 10


def backtest(project: Project, days: list[date], strategies: list[str]) -> pd.DataFrame:
    """A row per strategy and day."""
    portfolio = load_portfolio(portfolio_file(project.folder), {"planning.prices": "forecast"})
    if days[0] > portfolio.market.first_day and not project.store.has(
        "results", days[0] - timedelta(1)
    ):
        log.warning(f"{days[0] - timedelta(1)} has no result, so the initial values are used.")
        left = None
    else:
        left = state_before(project, days[0])
    with scratch_project(project, portfolio) as scratch:
        prepare_inputs(scratch, days)
        if missing := [day for day in days if not scratch.store.has("prices", day)]:
            raise HeadraceError(
                f"inputs/prices/: {missing[0]} is not whole. Add it, or shorten the range."
            )
        first = days[0] - timedelta(7)
        quarters = daily_quarters(
            scratch.feed("prices"), first, days[-1], scratch.portfolio.clocks.day_timezone(days[-1])
        )
        if "last_week" in strategies and np.isnan(quarters[:7]).any():
            raise HeadraceError(
                f"inputs/prices/: last_week needs the week from {first}. Add it, or start later."
            )
        tasks = [
            (project.folder, scratch.store.folder, portfolio, days, name, left, quarters)
            for name in strategies
        ]
        workers = min(len(tasks), os.cpu_count() or 1) if len(days) > 7 else 1
        if workers == 1:
            return pd.DataFrame([row for task in tasks for row in _replay(*task)])
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            # The slowest first.
            started = {
                task[4]: pool.submit(_replay_aloud, *task)
                for task in sorted(tasks, key=lambda task: task[4] != "curves")
            }
            return pd.DataFrame([row for name in strategies for row in started[name].result()])


def _replay_aloud(*task: Any) -> list[dict[str, Any]]:
    with show_log(progress_to_stderr=True):
        return _replay(*task)


def _replay(
    folder: Path,
    store: Path,
    portfolio: Portfolio,
    days: list[date],
    strategy: str,
    left: State | None,
    quarters: np.ndarray,
) -> list[dict[str, Any]]:
    """Measured states are those of the real plants, and so play no part after the first day."""
    project, rows = Project(folder, portfolio, store), []
    measurements, last = Measurements(project), stored_inputs(project, days[-1])
    opening = opening_state(portfolio, left, project.measured.get(days[0], []))
    state = opening
    for n, day in enumerate(days):
        inputs = stored_inputs(project, day)
        real = auction_inputs(project, inputs)
        assert real is not None
        real = replace(real, measured=[])
        believed = inputs
        if strategy == "last_week":
            week = np.resize(quarters[n : n + 7], (len(inputs.timeline.days), 96))
            believed = replace(
                inputs, price_eur_mwh=on_timeline(week, inputs.timeline).tolist(), scenarios=[]
            )
        plan = _play(
            portfolio,
            real if strategy == "foresight" else believed,
            real,
            state,
            strategy == "curves",
        )
        require_sound(audit_day(portfolio, real, plan, state))
        figures = {"settled_profit_eur": plan.result["profit_eur"], "inflow_surprise_eur": 0.0}
        imbalance = plan.tables["positions"].eval("position_mw - bid_mw")
        if measurements.digest(day):
            by_interval, figures = measurements.settlement(plan)
            imbalance = by_interval["imbalance_mw"]
        # All strategies' water is valued by one yardstick, that of the last day.
        before_eur, after_eur = (
            stored_value_eur(portfolio, last, own, last.timeline.kept - 1)
            for own in (state, plan.closing)
        )
        kept, state = inputs.timeline.kept, plan.closing
        error = np.subtract(believed.price_eur_mwh, real.price_eur_mwh)[:kept] * (
            strategy != "foresight"
        )
        rows.append(
            {
                "delivery_date": day,
                "strategy": strategy,
                "profit_eur": figures["settled_profit_eur"],
                "water_change_eur": after_eur - before_eur,
                "imbalance_mwh": imbalance.abs().sum() * inputs.timeline.hours,
                "price_error_eur_mwh": np.abs(error).mean(),
            }
        )
        if (n + 1) % _REPORT_EVERY_DAYS == 0 or day == days[-1]:
            log.info(f"{strategy}: [{n + 1}/{len(days)}] {day}")
    return rows


def _play(
    portfolio: Portfolio, believed: DayInputs, real: DayInputs, state: State, curves: bool
) -> DayPlan:
    if curves:
        curve_bid = curve_orders(portfolio, believed, state)
        orders, reserves = curve_bid.orders, curve_bid.reserves
    else:
        bid = plan_day(portfolio, believed, state)
        if believed is real:
            return replace(bid, inputs=real)
        orders, reserves = fixed_orders(portfolio, believed, bid), held_reserves(bid)
    return replace(delivered(portfolio, real, state, orders, reserves), inputs=real).with_result(
        stage="cleared"
    )


def compare(rows: pd.DataFrame) -> list[dict[str, Any]]:
    how = dict.fromkeys(("profit_eur", "water_change_eur", "imbalance_mwh"), "sum")
    sums = rows.groupby("strategy", sort=False).agg(how | {"price_error_eur_mwh": "mean"})
    sums.insert(2, "total_eur", sums["profit_eur"] + sums["water_change_eur"])
    if "foresight" in sums.index:
        sums.insert(3, "loss_eur", sums.at["foresight", "total_eur"] - sums["total_eur"])
    return sums.reset_index().to_dict("records")
