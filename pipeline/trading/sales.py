"""What a day has sold, by account: in the auction, and since."""

import numpy as np

from pipeline.day.clearing import cleared_mw
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Orders
from pipeline.day.plan import DayPlan
from pipeline.planning.delivery import Sales
from pipeline.planning.scenario_tree import Bids
from pipeline.portfolio.portfolio import Portfolio
from pipeline.trading.curves.exchange import on_tick_mw


def auction_mw(portfolio: Portfolio, inputs: DayInputs, orders: Orders) -> np.ndarray:
    """What the exchange accepted, or else what the orders clear. Empty without a market."""
    if accepted_mw := inputs.trades.accepted_mw:
        return np.array(accepted_mw, dtype=float)
    return cleared_mw(orders, inputs.price_eur_mwh, portfolio.market.volume_tick_mw)


def standing_mw(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> np.ndarray:
    """The auction's volumes for a day that has a plan. Without orders, those of the plan.

    A plan on known prices counts its volumes before rounding, and keeps them while they stand.
    """
    planned_mw = plan.traded("bid_mw")
    if "bids" not in plan.tables:
        return planned_mw
    volumes_mw = auction_mw(portfolio, inputs, Orders.of(plan.tables, inputs.timeline))
    if not len(volumes_mw):
        return planned_mw
    if inputs.trades.accepted_mw or (plan.inputs and plan.inputs.trades.accepted_mw):
        return volumes_mw
    rounded_mw = [on_tick_mw(portfolio.market, inputs, t, mw) for t, mw in enumerate(planned_mw)]
    return np.where(np.isclose(rounded_mw, volumes_mw, rtol=0, atol=1e-6), planned_mw, volumes_mw)


def by_account(portfolio: Portfolio, volumes_mw: np.ndarray, plan: DayPlan | None) -> Bids:
    """Plants that bid apart answer for what they had in `plan`, and the others for the rest."""
    if not portfolio.uncertainty.bid_apart:
        return [volumes_mw.tolist()]
    apart_mw = plan.traded("apart_bid_mw")[: len(volumes_mw)] if plan else 0 * volumes_mw
    return [(volumes_mw - apart_mw).tolist(), apart_mw.tolist()]


def standing_sales(portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> Sales:
    bids_mw = by_account(portfolio, standing_mw(portfolio, inputs, plan), plan)
    return Sales(bids_mw, inputs.trades)


def imbalances_mw(portfolio: Portfolio, plan: DayPlan) -> np.ndarray:
    """By account and interval."""
    total_mw = plan.traded("position_mw") - plan.traded("bid_mw") - plan.traded("intraday_mw")
    if not (names := portfolio.uncertainty.bid_apart):
        return np.array([total_mw]).round(7)
    rows = plan.tables["schedule"]
    made_mw = rows[rows["plant"].isin(names)].groupby("start_utc")["power_mw"].sum().to_numpy()
    apart_mw = made_mw - plan.traded("apart_bid_mw")
    return np.array([total_mw - apart_mw, apart_mw]).round(7)
