"""A river's water values for the weeks ahead, from a stochastic model of a year and a half."""

import time
from datetime import date, timedelta

import numpy as np

from pipeline.day.water_cuts import Cuts
from pipeline.portfolio.portfolio import Portfolio
from pipeline.water.conditions import Conditions
from pipeline.water.inflows import fit_inflows
from pipeline.water.machines import best_mwh_he
from pipeline.water.policy import Policy
from pipeline.water.prices import fit_prices
from pipeline.water.renewal import Convergence, History, Renewal
from pipeline.water.river import WeeklyRiver
from pipeline.water.seasons import WEEK_DAYS
from pipeline.water.week import Setting, Units

HORIZON_WEEKS = 78
# The policy has converged when it earns the bound to within this share, with two standard errors.
TOLERANCE = 0.01
# The iterations before each test of that, for one reservoir and for several.
_LAKE_ROUNDS, _CASCADE_ROUNDS = (24, 12, 12, 24, 24), (44, 20, 20, 20, 20)


def renew(
    portfolio: Portfolio, river: list[str], first_day: date, history: History, weeks: int = 2
) -> Renewal:
    """Cuts for the midnight that opens `first_day`, and for each of `weeks` weeks later."""
    started_s = time.perf_counter()
    mwh_he = best_mwh_he(portfolio, river)
    horizon = max(HORIZON_WEEKS, weeks + 52)
    setting = _setting(portfolio, mwh_he, first_day, history, horizon)
    policy = Policy(setting, np.array(list(mwh_he.values())))
    iterations = 0
    for more in _LAKE_ROUNDS if len(river) == 1 else _CASCADE_ROUNDS:
        policy.train(more)
        iterations += more
        bound_eur, simulated_eur, error_eur = policy.estimate_eur()
        shortfall_eur = bound_eur - simulated_eur + 2 * error_eur
        if converged := shortfall_eur <= max(TOLERANCE * abs(bound_eur), 1):
            break
    policy.refine(weeks)
    cuts = []
    for week in range(weeks + 1):
        planes = policy.planes(week)
        at_s = portfolio.clocks.day_start_s(first_day + timedelta(WEEK_DAYS * week))
        cuts.append(Cuts(at_s, list(river), planes[:, 0].tolist(), planes[:, 1:].tolist()))
    inflow_m3s = {store.name: store.inflow_m3s.tolist() for store in setting.river.stores}
    inflow_m3s |= zip(setting.gauged, setting.inflows.expected_m3s.T.tolist(), strict=True)
    seconds = time.perf_counter() - started_s
    return Renewal(
        first_day,
        cuts,
        Convergence(iterations, bound_eur, simulated_eur, error_eur, converged, seconds),
        setting.prices.mean_eur_mwh.tolist(),
        inflow_m3s,
    )


def _setting(
    portfolio: Portfolio, mwh_he: dict[str, float], first_day: date, history: History, weeks: int
) -> Setting:
    gauged = {n: mwh for n, mwh in mwh_he.items() if portfolio.reservoirs[n].inflow_m3s is None}
    inflows = fit_inflows(history.inflow_m3s, gauged, first_day, weeks)
    river = WeeklyRiver(Conditions(portfolio, history.series, first_day, weeks), list(mwh_he))
    # A single plant needs many blocks for a smooth curve. A cascade's plants smooth each other.
    blocks = int(np.clip(48 // len(mwh_he), 6, 16))
    prices = fit_prices(history.price_eur_mwh, history.forwards, first_day, weeks, blocks)
    sides = [side for plant in river.plants for side in (plant.turbines, plant.pumps)]
    flow_m3s = max([0.0, *(side.most_m3s.sum(axis=1).max() for side in sides)]) or 1.0
    most_mwh_he = max([*mwh_he.values(), *(mw for side in sides for mw in side.mw_per_m3s)]) or 1.0
    sizes_eur_he = most_mwh_he * np.maximum(np.abs(prices.blocks_eur_mwh), 1)
    spill_eur_he = sum(bypass.cost_eur_he for bypass in river.bypasses)
    return Setting(
        river,
        prices,
        inflows,
        list(gauged),
        Units(float(flow_m3s), float(sizes_eur_he.mean())),
        float(2 * sizes_eur_he.max() + spill_eur_he),
    )
