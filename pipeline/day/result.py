"""A day's one row of daily_results."""

from typing import Literal, TypedDict

import pandas as pd

from pipeline.solver.status import Status

PlanStage = Literal["bid", "cleared", "replanned"]


class DayResult(TypedDict):
    """docs/views.md explains each column. A figure that the day does not have is NaN."""

    status: Status
    gap_eur: float
    solve_seconds: float
    stage: PlanStage
    version: int
    as_of_utc: pd.Timestamp
    # NaN, too, may stand for none.
    fallback: str | float | None

    profit_eur: float
    market_revenue_eur: float
    intraday_revenue_eur: float
    imbalance_revenue_eur: float
    contract_revenue_eur: float
    reserve_revenue_eur: float
    fuel_cost_eur: float
    start_cost_eur: float
    wear_cost_eur: float
    spill_cost_eur: float
    penalty_eur: float
    end_water_value_eur: float
    horizon_value_eur: float
    planned_profit_eur: float
    lookahead_hours: float
    curtailed_mwh: float
    max_head_error_mw: float

    expected_profit_eur: float
    cvar_eur: float
    stochastic_solution_value_eur: float
    perfect_information_value_eur: float

    redispatched: bool
    redispatch_cost_eur: float
    max_overload_mw: float
