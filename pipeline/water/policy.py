"""A river's weeks in a line, and the cuts that are trained on them."""

from itertools import pairwise

import numpy as np

from pipeline.water import sddp
from pipeline.water.far_end import far_end_planes
from pipeline.water.handover import lowest_planes, spread_volumes
from pipeline.water.week import Setting, week_node

_SIMULATED_PATHS = 5
_SHORT_PASSES, _SHORT_PASS_WEEKS = 16, 16
# Further cuts in each week that is handed over, and in a few after them.
_FINE_POINTS, _FINE_WEEKS = 60, 3
# The volumes at which planes are compared.
_PROBES = 1000


class Policy:
    """Node k holds the cuts of the midnight that opens week k."""

    def __init__(self, setting: Setting, mwh_he: np.ndarray) -> None:
        self._setting, self._units = setting, setting.units
        self._random = np.random.default_rng(0)
        self._index = setting.inflows.expected_index
        weeks = len(setting.prices.blocks_eur_mwh)
        self._nodes = [sddp.root_node(len(mwh_he) + 1, np.inf, [])]
        self._nodes += [week_node(setting, week, np.inf) for week in range(weeks)]
        for node, child in pairwise(self._nodes):
            node.children.append((1.0, child))
        for constant_eur, *slopes_eur_he in far_end_planes(setting, mwh_he):
            slopes = np.array([*slopes_eur_he, 0]) / self._units.eur_he
            self._nodes[-1].stage.add_cut(constant_eur / self._units.eur, slopes)
        # A first cut in each week bounds its future.
        for week in reversed(range(weeks)):
            sddp.add_cut(self._nodes[week], self._states(week, 1)[0])

    def train(self, iterations: int, weeks: int | None = None) -> None:
        """Today's volumes are not known, so the passes start from all over the range."""
        for state in self._random.permutation(self._states(0, iterations)):
            sddp.iterate(self._nodes[0], state, self._random, weeks)

    def estimate_eur(self) -> list[float]:
        """From half-full reservoirs."""
        half_full = self._states(0, 1)[0]
        estimate = sddp.estimate(self._nodes[0], half_full, _SIMULATED_PATHS, self._random)
        return [self._units.eur * figure for figure in estimate]

    def refine(self, weeks: int) -> None:
        """Adds cuts where they bear most on those of the first `weeks` weeks."""
        self.train(_SHORT_PASSES, weeks + _SHORT_PASS_WEEKS)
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
        ranges_he = np.array([store.usual_range_he(week) for store in self._setting.river.stores])
        return spread_volumes(ranges_he, count, self._random)

    def _states(self, week: int, count: int) -> np.ndarray:
        volumes = self._volumes_he(week, count) / self._units.he
        return np.column_stack([volumes, np.full(count, self._index[week])])
