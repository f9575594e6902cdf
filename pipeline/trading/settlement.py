"""A delivered day against what was measured.

The plants that can be steered are taken to have followed the plan.
"""

import numpy as np
import pandas as pd

from pipeline.day.plan import DayPlan
from pipeline.model.imbalance import imbalance_revenue_eur_h
from pipeline.portfolio.portfolio import Portfolio

_CURTAILED_MW = 1e-3


def settle(
    portfolio: Portfolio,
    plan: DayPlan,
    farm_mw: dict[str, np.ndarray],
    extra_inflow_m3s: dict[str, np.ndarray],
    imbalance_prices: tuple[np.ndarray, np.ndarray] | None,
) -> tuple[pd.DataFrame, dict[str, float]]:
    """By interval, and for the day. Without imbalance prices, the portfolio's rule applies."""
    positions, schedule, levels = (
        plan.tables[name] for name in ("positions", "schedule", "reservoir_levels")
    )
    hours = positions["minutes"].iloc[0] / 60
    delivered_mw = positions["position_mw"].to_numpy().copy()
    for name, measured_mw in farm_mw.items():
        rows = schedule[schedule["plant"] == name]
        planned_mw = rows["power_mw"].to_numpy()
        # A farm that was told to hold back does not go above its set point.
        held = rows["curtailed_mw"].to_numpy() > _CURTAILED_MW
        delivered_mw += (
            np.where(held, np.minimum(measured_mw, planned_mw), measured_mw) - planned_mw
        )
    imbalance_mw = (delivered_mw - positions["bid_mw"].to_numpy()).round(7)
    if imbalance_prices:
        revenue_eur = hours * imbalance_mw * np.where(imbalance_mw > 0, *imbalance_prices)
    else:
        prices = positions["price_eur_mwh"].tolist()
        revenue_eur = hours * imbalance_revenue_eur_h(portfolio.imbalance, prices, imbalance_mw)
    inflow_eur = sum(
        hours * extra_m3s @ levels.loc[levels["reservoir"] == name, "water_value_eur_he"].to_numpy()
        for name, extra_m3s in extra_inflow_m3s.items()
    )
    by_interval = positions[["start_utc", "start_local", "minutes"]].assign(
        bid_mw=positions["bid_mw"], imbalance_mw=imbalance_mw, imbalance_revenue_eur=revenue_eur
    )
    profit_eur = (
        plan.result["profit_eur"] - plan.result["imbalance_revenue_eur"] + revenue_eur.sum()
    )
    return by_interval, {
        "settled_profit_eur": float(profit_eur),
        "inflow_surprise_eur": float(inflow_eur),
    }
