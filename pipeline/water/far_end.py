"""What the water that is left after the last week is worth."""

import numpy as np

from pipeline.water.seasons import WEEK_HOURS
from pipeline.water.week import Setting

_YEAR_WEEKS = 52
_PLANES = 8


def far_end_planes(setting: Setting, mwh_he: np.ndarray) -> np.ndarray:
    """A row per plane: EUR, then EUR/HE for each reservoir.

    The river is taken as one store and one plant. It sells a year's inflow, and what it holds
    above half full, in the year's dearest hours. A further MWh gets the lowest price among them.
    """
    river, prices, inflows = setting.river, setting.prices, setting.inflows
    weeks, year = len(prices.blocks_eur_mwh), slice(-_YEAR_WEEKS, None)
    by_name = dict(zip((store.name for store in river.stores), mwh_he, strict=True))
    inflow_mw = inflows.expected_m3s[year].mean(axis=0) @ [by_name[n] for n in setting.gauged]
    inflow_mw += mwh_he @ [(s.inflow_m3s - s.loss_m3s)[year].mean() for s in river.stores]
    full_mw = np.zeros(weeks)
    for plant in river.plants:
        full_mw += plant.turbines.most_m3s @ plant.turbines.mw_per_m3s
    dearest_first = np.argsort(-prices.blocks_eur_mwh[year].ravel(), kind="stable")
    sold_mwh = WEEK_HOURS * np.outer(full_mw[year], prices.shares).ravel()[dearest_first].cumsum()
    ranges_he = np.array([store.usual_range_he(weeks) for store in river.stores])
    empty_mwh, full_mwh = mwh_he @ ranges_he
    edges_mwh = np.linspace(empty_mwh, full_mwh, _PLANES + 1)
    surplus_mwh = (edges_mwh[:-1] + edges_mwh[1:]) / 2 - edges_mwh.mean()
    slopes_eur_mwh = np.interp(
        inflow_mw * _YEAR_WEEKS * WEEK_HOURS + surplus_mwh,
        sold_mwh,
        np.maximum(prices.blocks_eur_mwh[year].ravel()[dearest_first], 0),
        right=0,
    )
    values_eur = np.cumsum([0, *(slopes_eur_mwh * np.diff(edges_mwh))[:-1]])
    constants_eur = values_eur - slopes_eur_mwh * edges_mwh[:-1]
    return np.column_stack([constants_eur, np.outer(slopes_eur_mwh, mwh_he)])
