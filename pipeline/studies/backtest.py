"""Replays days under several ways of bidding, each with its own states from day to day."""

import math
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.derive.price_history import daily_quarters
from pipeline.planning.states import opening_state
from pipeline.portfolio.loading import load_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.layout import portfolio_file
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.trial import trial_project
from pipeline.steps.upstream import prepare_inputs
from pipeline.studies.limit import limits_eur
from pipeline.studies.limit_course import Course, joined
from pipeline.studies.replay import PlayedDay, Replay
from pipeline.studies.workers import Helper, Workers, usable_cores, workers

STRATEGIES = ("last_week", "forecast", "curves", "foresight")
_REPORT_EVERY_DAYS = 10
# For fewer, starting processes takes longer than it saves a small portfolio.
_LEAST_SHARED_DAYS = 3
# The share by which the model's tie-breaks and rounding may lower a limit.
_TIES = 1e-5


@dataclass
class _Run:
    """A strategy's days so far."""

    strategy: str
    course: Course
    rows: list[dict[str, Any]] = field(default_factory=list)
    seconds: float = 0.0

    def urgency(self, days: int) -> tuple[float, bool]:
        """The time that the rest of its days will take. Until that is known, curves come first."""
        done = len(self.rows)
        return self.seconds / done * (days - done) if done else math.inf, self.strategy == "curves"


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
    cores = usable_cores() if len(days) >= _LEAST_SHARED_DAYS else 1
    count, helper = min(len(strategies), cores), Helper()
    with trial_project(project, portfolio) as trial:
        replay = Replay(
            project.folder, trial.store.folder, portfolio, days[-1], helper if cores > 1 else None
        )
        with closing(helper), workers(replay.play, count if count > 1 else 0) as players:
            prepare_inputs(trial, days)
            quarters = _prices(trial, days, strategies)
            opening = opening_state(portfolio, state, trial.measured.get(days[0], []))
            runs = [_Run(strategy, Course(opening)) for strategy in strategies]
            met = _play_all(players, runs, days, quarters)
        if limit:
            _add_limits(trial.portfolio, met, opening, runs)
    return pd.DataFrame([row for run in runs for row in run.rows])


def _prices(trial: Project, days: list[date], strategies: list[str]) -> np.ndarray:
    """By day and quarter-hour, from a week before the first day."""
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
    return quarters


def _play_all(
    players: Workers[PlayedDay], runs: list[_Run], days: list[date], quarters: np.ndarray
) -> list[DayInputs]:
    """Returns the days as they came.

    A strategy's days follow one another. So a free core takes the next day of the strategy that has
    most time to go, and all end together if they can. No result depends on that order.
    """
    by_name, waiting, met = {run.strategy: run for run in runs}, list(runs), []
    for _ in range(len(runs) * len(days)):
        while waiting and players.has_idle:
            waiting.sort(key=lambda run: run.urgency(len(days)))
            run = waiting.pop()
            n = len(run.rows)
            players.start(run.strategy, days[n], run.course.closing, quarters[n : n + 7])
        played = players.next_result()
        run = by_name[played.row["strategy"]]
        run.rows.append(played.row)
        run.course.extend(played.course)
        run.seconds += played.seconds
        if run is runs[0]:
            met.append(played.inputs)
        if (done := len(run.rows)) < len(days):
            waiting.append(run)
        if done % _REPORT_EVERY_DAYS == 0 or done == len(days):
            log.info(f"{run.strategy}: [{done}/{len(days)}] {days[done - 1]}")
    return met


def _add_limits(
    portfolio: Portfolio, days: list[DayInputs], opening: State, runs: list[_Run]
) -> None:
    """To each strategy's last row. Without a limit, the other figures still stand."""
    try:
        limits = limits_eur(portfolio, joined(days), opening, [run.course for run in runs])
    except HeadraceError as reason:
        log.warning(f"There is no limit: {reason}")
        return
    for run, limit_eur in zip(runs, limits, strict=True):
        profit_eur = sum(row["profit_eur"] for row in run.rows)
        if profit_eur <= limit_eur + _TIES * max(abs(limit_eur), 1e4):
            run.rows[-1]["limit_eur"] = limit_eur
        else:
            log.warning(
                f"There is no limit for {run.strategy}: its days earned "
                f"{profit_eur - limit_eur:,.0f} EUR more than one plan over the range can. They "
                "did something across a midnight, or in a settlement, that such a plan may not."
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
