"""Replays days under several ways of bidding, each with its own states from day to day."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log, show_log
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.derive.price_history import daily_quarters
from pipeline.forecast.price_forecast import on_timeline
from pipeline.model.water_value import stored_value_eur
from pipeline.planning.day import plan_day
from pipeline.planning.states import opening_state
from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.portfolio.loading import load_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.auditing import require_sound
from pipeline.project.layout import portfolio_file
from pipeline.project.measurements import AWAITED_KINDS, Measurements
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.stored_inputs import auction_inputs, stored_inputs
from pipeline.project.trial import trial_project
from pipeline.steps.upstream import prepare_inputs
from pipeline.studies.limit import limits_eur
from pipeline.studies.limit_course import Course, joined, own_day, with_measured_farms
from pipeline.trading.desk import curve_orders, delivered, fixed_orders, held_reserves

STRATEGIES = ("last_week", "forecast", "curves", "foresight")
_REPORT_EVERY_DAYS = 10
# The share by which the model's tie-breaks and rounding may lower a limit.
_TIES = 1e-5


class _Replay(NamedTuple):
    """All that a process needs to replay the days under a strategy."""

    folder: Path
    trial_data: Path
    portfolio: Portfolio
    days: list[date]
    state_before: State | None
    # Prices by day and quarter-hour, from a week before the first day.
    quarters: np.ndarray


class _Replayed(NamedTuple):
    rows: list[dict[str, Any]]
    opening: State
    # As they came, which is the same for every strategy.
    days: list[DayInputs]
    course: Course


def backtest(
    project: Project, days: list[date], strategies: list[str], limit: bool = True
) -> pd.DataFrame:
    """A row per strategy and day."""
    portfolio = load_portfolio(portfolio_file(project.folder), {"planning.prices": "forecast"})
    if days[0] > portfolio.market.first_day and not project.store.has(
        "results", days[0] - timedelta(1)
    ):
        log.warning(f"{days[0] - timedelta(1)} has no result, so the initial values are used.")
        state = None
    else:
        state = state_before(project, days[0])
    with trial_project(project, portfolio) as trial:
        prepare_inputs(trial, days)
        if missing := [day for day in days if not trial.store.has("prices", day)]:
            raise HeadraceError(
                f"inputs/prices/: {missing[0]} is not whole. Add it, or shorten the range."
            )
        first = days[0] - timedelta(7)
        quarters = daily_quarters(
            trial.feed("prices"), first, days[-1], trial.portfolio.clocks.day_timezone(days[-1])
        )
        if "last_week" in strategies and np.isnan(quarters[:7]).any():
            raise HeadraceError(
                f"inputs/prices/: last_week needs the week from {first}. Add it, or start later."
            )
        replay = _Replay(project.folder, trial.store.folder, portfolio, days, state, quarters)
        workers = min(len(strategies), os.cpu_count() or 1) if len(days) > 7 else 1
        if workers == 1:
            replayed = [_replay(replay, name) for name in strategies]
        else:
            with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
                # The slowest first.
                started = {
                    name: pool.submit(_replay_aloud, replay, name)
                    for name in sorted(strategies, key=lambda name: name != "curves")
                }
                replayed = [started[name].result() for name in strategies]
        if limit:
            _add_limits(trial.portfolio, replayed)
    return pd.DataFrame([row for one in replayed for row in one.rows])


def _add_limits(portfolio: Portfolio, replayed: list[_Replayed]) -> None:
    """To each strategy's last row. Without a limit, the other figures still stand."""
    first = replayed[0]
    try:
        inputs = joined(first.days)
        limits = limits_eur(portfolio, inputs, first.opening, [one.course for one in replayed])
    except HeadraceError as reason:
        log.warning(f"There is no limit: {reason}")
        return
    for one, limit_eur in zip(replayed, limits, strict=True):
        profit_eur = sum(row["profit_eur"] for row in one.rows)
        if profit_eur <= limit_eur + _TIES * max(abs(limit_eur), 1e4):
            one.rows[-1]["limit_eur"] = limit_eur
        else:
            log.warning(
                f"There is no limit for {one.rows[0]['strategy']}: its days earned "
                f"{profit_eur - limit_eur:,.0f} EUR more than one plan over the range can. They "
                "did something across a midnight, or in a settlement, that such a plan may not."
            )


def _replay_aloud(replay: _Replay, strategy: str) -> _Replayed:
    with show_log(progress_to_stderr=True):
        return _replay(replay, strategy)


def _replay(replay: _Replay, strategy: str) -> _Replayed:
    """Trades, meters and measured states are the real plants', so only the first state counts."""
    portfolio, days, quarters = replay.portfolio, replay.days, replay.quarters
    project, rows = Project(replay.folder, portfolio, replay.trial_data), []
    feeds, last = list(map(project.feed, AWAITED_KINDS)), stored_inputs(project, days[-1])
    state = opening_state(portfolio, replay.state_before, project.measured.get(days[0], []))
    opening, course, met = state, Course(state), []
    for n, day in enumerate(days):
        inputs = stored_inputs(project, day)
        real = auction_inputs(project, inputs)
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
        profit_eur, positions = plan.result["profit_eur"], plan.tables["positions"]
        imbalance_mw = (positions["position_mw"] - positions["bid_mw"]).to_numpy()
        met.append(own_day(real))
        measurements = Measurements(portfolio, replace(plan, inputs=real), feeds)
        if measurements.digest():
            settlement = measurements.settlement()
            profit_eur, positions = settlement.figures["settled_profit_eur"], settlement.by_interval
            imbalance_mw = positions["imbalance_mw"].to_numpy()
            met[-1] = with_measured_farms(met[-1], settlement)
        course.note_day(portfolio, met[-1], plan, positions, imbalance_mw)
        # All strategies' water is valued by one yardstick, that of the last day.
        before_eur, after_eur = (
            stored_value_eur(portfolio, last, at_midnight, last.timeline.kept - 1)
            for at_midnight in (state, plan.closing)
        )
        kept, state = inputs.timeline.kept, plan.closing
        error = np.subtract(believed.price_eur_mwh, real.price_eur_mwh)[:kept] * (
            strategy != "foresight"
        )
        rows.append(
            {
                "delivery_date": day,
                "strategy": strategy,
                "profit_eur": profit_eur,
                "water_change_eur": after_eur - before_eur,
                "imbalance_mwh": abs(imbalance_mw).sum() * inputs.timeline.hours,
                "price_error_eur_mwh": np.abs(error).mean(),
                **_water_figures(portfolio, met[-1], plan),
                "limit_eur": np.nan,
            }
        )
        if (n + 1) % _REPORT_EVERY_DAYS == 0 or day == days[-1]:
            log.info(f"{strategy}: [{n + 1}/{len(days)}] {day}")
    return _Replayed(rows, opening, met, course)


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
    groups = rows.groupby("strategy", sort=False)
    sums = groups.agg(how | {"price_error_eur_mwh": "mean"})
    sums.insert(2, "total_eur", sums["profit_eur"] + sums["water_change_eur"])
    if "foresight" in sums.index:
        sums.insert(3, "loss_eur", sums.at["foresight", "total_eur"] - sums["total_eur"])
    if (inflow_mwh := groups["inflow_mwh"].sum()).gt(0).all():
        sums["spilled_percent"] = 100 * groups["spill_mwh"].sum() / inflow_mwh
    if rows["stored_hm3"].notna().any():
        sums["end_volume_hm3"] = groups["stored_hm3"].last()
    if (limit_eur := groups["limit_eur"].max()).notna().any():
        sums["limit_eur"] = limit_eur
        sums["limit_percent"] = 100 * sums["profit_eur"] / limit_eur.where(limit_eur > 0)
    return sums.reset_index().to_dict("records")
