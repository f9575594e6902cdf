"""A delivered day against what was measured.

A plant without a meter value is taken to have followed its set points while it was in service.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.model.imbalance import imbalance_revenue_eur_h
from pipeline.model.outcome import Outcome
from pipeline.model.water_value import stored_value_eur
from pipeline.planning.past.day import past_plan
from pipeline.planning.past.runs import rows_within, series_of, set_point_outcome, stored_outcome
from pipeline.planning.past.stores import carry_water
from pipeline.planning.states import closing_state
from pipeline.portfolio.portfolio import Portfolio
from pipeline.trading.sales import imbalances_mw, standing_sales

_CURTAILED_MW = 1e-3


def settle(
    portfolio: Portfolio,
    plan: DayPlan,
    inputs: DayInputs,
    farm_mw: dict[str, np.ndarray],
    extra_inflow_m3s: dict[str, np.ndarray],
    imbalance_prices: tuple[np.ndarray, np.ndarray] | None,
) -> tuple[pd.DataFrame, dict[str, float]]:
    """By interval, and for the day. Without imbalance prices, the portfolio's rule applies.

    `farm_mw` is what the measured wind and sun allowed, outages apart.
    """
    inputs = _with_inflows(inputs.before(inputs.timeline.kept), extra_inflow_m3s)
    hours, levels = inputs.timeline.hours, plan.tables["reservoir_levels"]
    set_points = set_point_outcome(plan, inputs.timeline)
    _follow_weather(set_points, farm_mw)
    sales = standing_sales(portfolio, inputs, plan)
    actual = past_plan(portfolio, inputs, plan.opening, plan, set_points, sales)
    accounts_mw = imbalances_mw(portfolio, actual)
    if imbalance_prices:
        eur_h = accounts_mw * np.where(accounts_mw > 0, *imbalance_prices)
    else:
        eur_h = imbalance_revenue_eur_h(portfolio.imbalance, inputs.price_eur_mwh, accounts_mw)
    revenue_eur = hours * eur_h.sum(axis=0)
    inflow_eur = sum(
        hours * extra_m3s @ levels.loc[levels["reservoir"] == name, "water_value_eur_he"].to_numpy()
        for name, extra_m3s in extra_inflow_m3s.items()
    )
    columns = ["start_utc", "start_local", "minutes", "bid_mw", "intraday_mw"]
    by_interval = actual.tables["positions"][columns].assign(
        imbalance_mw=accounts_mw.sum(axis=0), imbalance_revenue_eur=revenue_eur
    )
    result = actual.result
    profit_eur = result["profit_eur"] - result["imbalance_revenue_eur"] + revenue_eur.sum()
    profit_eur -= _unheld_reserve_eur(portfolio, inputs, plan)
    water_eur = result["end_water_value_eur"] - _planned_worth_eur(portfolio, inputs, plan)
    return by_interval, {
        "settled_profit_eur": float(profit_eur),
        "inflow_surprise_eur": float(inflow_eur),
        "water_surprise_eur": round(float(water_eur), 2) + 0.0,
    }


def _unheld_reserve_eur(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> float:
    """What the plan books for reserve in the minutes that its provider was out."""
    timeline, eur = inputs.timeline, 0.0
    minutes_s = timeline.edges_s[:-1, None] + 60 * np.arange(timeline.minutes)
    for plant, rows in plan.tables["reserves"].groupby("plant"):
        is_out = np.full(minutes_s.shape, False)
        for outage in inputs.outage_spans(portfolio, plant):
            if outage.unit is None and not outage.max_mw:
                is_out |= (outage.begins_s <= minutes_s) & (minutes_s < outage.until_s)
        shares = is_out.mean(axis=1)[timeline.interval_of(rows["start_utc"])]
        eur += shares @ rows["reserve_revenue_eur"].to_numpy()
    return eur


def _with_inflows(inputs: DayInputs, extra_m3s: dict[str, np.ndarray]) -> DayInputs:
    more_m3s = {name: (m3s + inputs.inflow_m3s[name]).tolist() for name, m3s in extra_m3s.items()}
    return replace(inputs, inflow_m3s=inputs.inflow_m3s | more_m3s)


def _follow_weather(set_points: Outcome, farm_mw: dict[str, np.ndarray]) -> None:
    for run in set_points.units:
        if (measured_mw := farm_mw.get(run.plant)) is not None:
            # A farm that was told to hold back does not go above its set point.
            held = np.array(series_of(run, "curtailed_mw")) > _CURTAILED_MW
            run.power_mw = np.where(
                held, np.minimum(measured_mw, run.power_mw), measured_mw
            ).tolist()
            run.running = [mw > 0 for mw in run.power_mw]


def _planned_worth_eur(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> float:
    """Of what the plan would have left on the measured inflows, which are valued by themselves."""
    timeline = inputs.timeline
    booked_m3s = {name: np.zeros(timeline.kept) for name in portfolio.reservoirs}
    for t, row in rows_within(plan, "corrections", timeline):
        if row["amount_unit"] == "HE" and row["cause"] != "overflow":
            booked_m3s[row["name"]][t] += row["amount"] / timeline.hours
    outcome = stored_outcome(plan, timeline)
    unread = replace(_with_inflows(inputs, booked_m3s), readings=[])
    carry_water(portfolio, unread, plan.opening, outcome)
    closing = closing_state(portfolio, plan.opening, outcome, timeline)
    return stored_value_eur(portfolio, inputs, closing, timeline.kept - 1)
