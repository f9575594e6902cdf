"""A river's water values for the weeks ahead, from a stochastic model of a year and a half."""

import time
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from pipeline.day.water_cuts import Cuts
from pipeline.portfolio.portfolio import Portfolio
from pipeline.water import sddp
from pipeline.water.conditions import Conditions
from pipeline.water.far_end import far_end_planes
from pipeline.water.handover import lowest_planes, spread_volumes
from pipeline.water.inflows import fit_inflows
from pipeline.water.machines import best_mwh_he
from pipeline.water.prices import fit_prices
from pipeline.water.renewal import Convergence, History, Renewal
from pipeline.water.river import WeeklyRiver
from pipeline.water.seasons import WEEK_DAYS
from pipeline.water.week import Outlook, Units, week_node

HORIZON_WEEKS = 78
# The policy has converged when it earns the bound to within this share, with two standard errors.
TOLERANCE = 0.005
_ROUND_ITERATIONS = 20
_MOST_ROUNDS = 2
_SIMULATED_PATHS = 5
# Further cuts in each week that is handed over, and in a few after them.
_FINE_POINTS = 60
_FINE_WEEKS = 3
_PROBES = 1000


def renew(
    portfolio: Portfolio, river: list[str], first_day: date, history: History, weeks: int = 2
) -> Renewal:
    """Cuts for the midnight that opens `first_day`, and for each of `weeks` weeks later."""
    started_s = time.perf_counter()
    mwh_he = best_mwh_he(portfolio, river)
    horizon = max(HORIZON_WEEKS, weeks + 52)
    outlook = _outlook(portfolio, mwh_he, first_day, history, horizon)
    policy = _Policy(outlook, np.array(list(mwh_he.values())))
    iterations, converged = 0, False
    while not converged and iterations < _MOST_ROUNDS * _ROUND_ITERATIONS:
        policy.train(_ROUND_ITERATIONS)
        iterations += _ROUND_ITERATIONS
        bound_eur, simulated_eur, error_eur = policy.estimate_eur()
        converged = bound_eur - simulated_eur + 2 * error_eur <= TOLERANCE * abs(bound_eur) + 0.01
    policy.refine(weeks)
    cuts = []
    for week in range(weeks + 1):
        planes = policy.planes(week)
        at_s = portfolio.clocks.day_start_s(first_day + timedelta(WEEK_DAYS * week))
        cuts.append(Cuts(at_s, list(river), planes[:, 0].tolist(), planes[:, 1:].tolist()))
    inflow_m3s = {store.name: store.inflow_m3s.tolist() for store in outlook.river.stores}
    inflow_m3s |= zip(outlook.gauged, outlook.inflows.expected_m3s.T.tolist(), strict=True)
    seconds = time.perf_counter() - started_s
    return Renewal(
        first_day,
        cuts,
        Convergence(iterations, bound_eur, simulated_eur, error_eur, converged, seconds),
        outlook.prices.mean_eur_mwh.tolist(),
        inflow_m3s,
    )


def _outlook(
    portfolio: Portfolio, mwh_he: dict[str, float], first_day: date, history: History, weeks: int
) -> Outlook:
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
    return Outlook(
        river,
        prices,
        inflows,
        list(gauged),
        Units(float(flow_m3s), float(sizes_eur_he.mean())),
        float(2 * sizes_eur_he.max() + spill_eur_he),
    )


class _Policy:
    """Node k holds the cuts of the midnight that opens week k."""

    def __init__(self, outlook: Outlook, mwh_he: np.ndarray) -> None:
        self._outlook, self._units = outlook, outlook.units
        self._random = np.random.default_rng(0)
        self._index = outlook.inflows.expected_index
        weeks = len(outlook.prices.blocks_eur_mwh)
        self._nodes = [sddp.root_node(len(mwh_he) + 1, np.inf, [])]
        self._nodes += [week_node(outlook, week, np.inf) for week in range(weeks)]
        for node, child in pairwise(self._nodes):
            node.children.append((1.0, child))
        for constant_eur, *slopes_eur_he in far_end_planes(outlook, mwh_he):
            slopes = np.array([*slopes_eur_he, 0]) / self._units.eur_he
            self._nodes[-1].stage.add_cut(constant_eur / self._units.eur, slopes)
        # A first cut in each week bounds its future.
        for week in reversed(range(weeks)):
            sddp.add_cut(self._nodes[week], self._states(week, 1)[0])

    def train(self, iterations: int) -> None:
        """Today's volumes are not known, so the passes start from all over the range."""
        for state in self._random.permutation(self._states(0, iterations)):
            sddp.iterate(self._nodes[0], state, self._random)

    def estimate_eur(self) -> list[float]:
        """From half-full reservoirs."""
        half_full = self._states(0, 1)[0]
        estimate = sddp.estimate(self._nodes[0], half_full, _SIMULATED_PATHS, self._random)
        return [self._units.eur * figure for figure in estimate]

    def refine(self, weeks: int) -> None:
        for week in reversed(range(weeks + _FINE_WEEKS + 1)):
            for state in self._states(week, _FINE_POINTS if week <= weeks else _FINE_POINTS // 2):
                sddp.add_cut(self._nodes[week], state)

    def planes(self, week: int) -> np.ndarray:
        """In EUR and EUR/HE, at the expected wetness."""
        cuts, units = self._nodes[week].stage.cuts[1:], self._units
        constants_eur = units.eur * (cuts[:, 0] + cuts[:, -1] * self._index[week])
        planes = np.column_stack([constants_eur, units.eur_he * cuts[:, 1:-1]])
        return lowest_planes(planes, self._volumes_he(week, _PROBES))

    def _volumes_he(self, week: int, count: int) -> np.ndarray:
        ranges_he = np.array([store.usual_range_he(week) for store in self._outlook.river.stores])
        return spread_volumes(ranges_he, count, self._random)

    def _states(self, week: int, count: int) -> np.ndarray:
        volumes = self._volumes_he(week, count) / self._units.he
        return np.column_stack([volumes, np.full(count, self._index[week])])
