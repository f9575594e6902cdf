"""The flows that wind exceeds only with a line's risk (Fekete et al., eq. 15 and 34).

The quantile is that of the flow itself, over quasi-random draws of all farms together. Adding up
each farm's own quantile would be right only for farms that move as one and push the same way.
"""

from typing import NamedTuple

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.network.grid import Grid
from pipeline.portfolio.network import WindError
from pipeline.portfolio.portfolio import Portfolio

_DRAWS_LOG2 = 12
# For a line that no draw overloads, whose flow is only shown.
_FEW_DRAWS = 256
_SCORES = np.linspace(-4.5, 4.5, 181)
# By farm and interval: possible powers, and their probabilities.
WindDistributions = dict[tuple[str, int], tuple[np.ndarray, np.ndarray]]


class Flows(NamedTuple):
    """By line and interval."""

    mean_mw: np.ndarray
    high_mw: np.ndarray
    low_mw: np.ndarray


class LineRisk:
    def __init__(
        self,
        portfolio: Portfolio,
        inputs: DayInputs,
        grid: Grid,
        distributions: WindDistributions,
    ) -> None:
        assert portfolio.network is not None
        error, timeline = portfolio.network.wind_error, inputs.timeline
        self.ptdf, self.other_mw, self._risk = map(grid.stacked, ("ptdf", "other_mw", "risk"))
        self.forward_mw, self.reverse_mw = grid.stacked("forward_mw"), grid.stacked("reverse_mw")
        self._always = np.array([line.outage is None for line in grid.lines])
        column = {infeed.plant: n for n, infeed in enumerate(grid.infeeds)}
        self._critical_mw = {
            column[name]: np.array(inputs.profile(mw)[: timeline.kept])
            for name, mw in error.critical_mw.items()
        }
        farms = list(portfolio.wind_farms)
        drawn = [name for name in farms if name not in error.critical_mw]
        self._drawn = [column[name] for name in drawn]
        self._draws_mw = np.zeros((timeline.kept, len(drawn), 2**_DRAWS_LOG2))
        scores = dict(zip(farms, _normal_scores(error, farms), strict=True)) if drawn else {}
        ends_s = timeline.edges_s[1 : timeline.kept + 1]
        stated = np.array(sorted(error.sd_by_lead_hours.items()))
        for n, name in enumerate(drawn):
            lead_hours = (ends_s - inputs.wind_lead_from_s.get(name, timeline.edges_s[0])) / 3600
            sd_share = np.interp(lead_hours, stated[:, 0], stated[:, 1])
            capacity_mw = portfolio.wind_farms[name].capacity_mw
            for t, limit_mw in enumerate(inputs.outage_limit_mw(portfolio, name)[: timeline.kept]):
                if error.distribution == "derived":
                    draws_mw = _from_points(*distributions[name, t], scores[name])
                else:
                    mean = inputs.available_mw[name][t] / capacity_mw
                    shares = _shares(error.distribution, mean, sd_share[t])
                    draws_mw = capacity_mw * np.interp(scores[name], _SCORES, shares).clip(0, 1)
                self._draws_mw[t, n] = draws_mw.clip(max=limit_mw)
        self._known: dict[tuple[int, int, bytes], np.ndarray] = {}

    def flows(self, power_mw: np.ndarray, held: np.ndarray) -> Flows:
        """By infeed and interval; a `held` farm does not go above its planned power.

        After an outage, a line that no draw overloads gets bounds in place of quantiles.
        """
        mean_mw = self.other_mw + self.ptdf @ power_mw
        caps_mw = np.where(held, power_mw, np.inf)
        high_mw, low_mw = mean_mw.copy(), mean_mw.copy()
        for n, critical_mw in self._critical_mw.items():
            extra_mw = np.outer(self.ptdf[:, n], np.minimum(critical_mw, caps_mw[n]) - power_mw[n])
            high_mw, low_mw = high_mw + extra_mw.clip(min=0), low_mw + extra_mw.clip(max=0)
        ptdf = self.ptdf[:, self._drawn]
        for t in range(power_mw.shape[1]) if self._drawn else ():
            drawn_caps_mw = caps_mw[self._drawn, t]
            draws_mw = np.minimum(self._draws_mw[t], drawn_caps_mw[:, None])
            extremes_mw = np.array([ptdf * draws_mw.min(axis=1), ptdf * draws_mw.max(axis=1)])
            wind_mw = np.array([extremes_mw.max(axis=0), extremes_mw.min(axis=0)]).sum(axis=2)
            rest_mw = np.array([high_mw[:, t], low_mw[:, t]]) - ptdf @ power_mw[self._drawn, t]
            top_mw, bottom_mw = rest_mw + wind_mw
            near = (top_mw > self.forward_mw[:, t]) | (-bottom_mw > self.reverse_mw[:, t])
            for lines, count in ((self._always & ~near, _FEW_DRAWS), (near, draws_mw.shape[1])):
                key = t, count, drawn_caps_mw.tobytes()
                known = self._known.setdefault(key, np.full_like(wind_mw, np.nan))
                if len(due := np.flatnonzero(lines & np.isnan(known[0]))):
                    ordered = np.sort(ptdf[due] @ draws_mw[:, :count], axis=1)
                    beyond = (self._risk[due] * count).astype(int)
                    known[:, due] = ordered[np.arange(len(due)), [-1 - beyond, beyond]]
                wind_mw[:, lines] = known[:, lines]
            high_mw[:, t], low_mw[:, t] = rest_mw + wind_mw
        return Flows(mean_mw, high_mw, low_mw)

    def excess_mw(self, flows: Flows) -> np.ndarray:
        """By direction, line and interval. Negative where there is room."""
        return np.array([flows.high_mw - self.forward_mw, -flows.low_mw - self.reverse_mw])


def _normal_scores(error: WindError, farms: list[str]) -> np.ndarray:
    """The strongest common factor gets the most even of Sobol's dimensions."""
    from scipy import special
    from scipy.stats import qmc

    values, vectors = np.linalg.eigh(error.correlation_matrix(farms))
    uniform = qmc.Sobol(len(farms), seed=0).random_base2(_DRAWS_LOG2).clip(1e-9, 1 - 1e-9)
    return (vectors * np.sqrt(values.clip(min=0)))[:, ::-1] @ special.ndtri(uniform).T


def _shares(distribution: str, mean: float, sd: float) -> np.ndarray:
    """Of capacity at each of the normal scores, with this mean and deviation if they allow it."""
    if distribution == "normal" or not sd:
        return mean + sd * _SCORES
    if mean <= 1e-9 or (distribution == "beta" and mean >= 1 - 1e-9):
        return np.full(len(_SCORES), mean)
    from scipy import special

    levels = special.ndtr(_SCORES)
    if distribution == "beta":
        size = max(mean * (1 - mean) / sd**2 - 1, 0.1)
        return special.betaincinv(mean * size, (1 - mean) * size, levels)
    from scipy.optimize import brentq

    def surplus(shape: float) -> float:
        moments = special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape)
        return moments - np.log1p(np.clip(sd / mean, 1e-4, 100) ** 2)

    shape = brentq(surplus, 0.05, 1e5)
    return mean / special.gamma(1 + 1 / shape) * (-np.log1p(-levels)) ** (1 / shape)


def _from_points(power_mw: np.ndarray, probability: np.ndarray, scores: np.ndarray) -> np.ndarray:
    from scipy import special

    order = np.argsort(power_mw)
    below = np.cumsum(probability[order]) / probability.sum()
    return power_mw[order][np.searchsorted(below[:-1], special.ndtr(scores))]
