"""Wind scenarios: to normal scores, through an ARMA model, and back (Zare et al., eq. 20-24)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.forecast.arma import Arma, regress, simulate
from pipeline.portfolio.uncertainty import ScenarioSource

_EDGE = 1e-4


@dataclass(frozen=True)
class Marginal:
    to_scores: Callable[[np.ndarray], np.ndarray]
    from_scores: Callable[[np.ndarray], np.ndarray]


def fit_marginal(values: np.ndarray, is_speed: bool, normal: bool) -> Marginal:
    """Power piles up at nothing and at full output, so it keeps its own distribution."""
    from scipy import stats

    known = np.sort(values[np.isfinite(values)])
    if normal or np.ptp(known) == 0:
        mean, deviation = known.mean(), known.std()
        return Marginal(
            lambda v: (v - mean) / (deviation or 1), lambda z: (mean + deviation * z).clip(min=0)
        )
    if is_speed:
        weibull = stats.weibull_min(*stats.weibull_min.fit(known[known > 0], floc=0))
        return Marginal(
            lambda v: stats.norm.ppf(weibull.cdf(v).clip(_EDGE, 1 - _EDGE)),
            lambda z: weibull.ppf(stats.norm.cdf(z).clip(_EDGE, 1 - _EDGE)),
        )

    def ranked(v: np.ndarray) -> np.ndarray:
        middle = (known.searchsorted(v, "left") + known.searchsorted(v, "right")) / 2 / len(known)
        return np.where(np.isnan(v), np.nan, stats.norm.ppf(middle.clip(_EDGE, 1 - _EDGE)))

    return Marginal(ranked, lambda z: np.quantile(known, stats.norm.cdf(z)))


@dataclass(frozen=True)
class WindRecord:
    """Hourly, with NaN for gaps. `forecast`, if any, goes on past the end of `past`."""

    past: np.ndarray
    past_is_speed: bool
    forecast: np.ndarray | None = None
    forecast_is_speed: bool = True


def wind_paths(
    records: list[WindRecord], steps: int, options: ScenarioSource, random: np.random.Generator
) -> list[np.ndarray]:
    """For each farm, a row per path over the next `steps` hours, in the unit of its past.

    Where there are forecasts, the ARMA model is of what they leave unexplained.
    """
    normal = options.source == "normal"
    marginals, centres, models = [], [], []
    for record in records:
        marginals.append(fit_marginal(record.past, record.past_is_speed, normal))
        columns, hours = np.ones((len(record.past) + steps, 1)), len(record.past)
        if record.forecast is not None:
            forecast_marginal = fit_marginal(
                record.forecast[:hours], record.forecast_is_speed, normal
            )
            columns = np.column_stack([columns, forecast_marginal.to_scores(record.forecast)])
        weights, unexplained = regress(columns[:hours], marginals[-1].to_scores(record.past))
        centres.append(np.nan_to_num(columns[hours:]) @ weights)
        models.append(Arma.fit(unexplained, options.ar_order, options.ma_order))
    noise = simulate(models, steps, options.count, random)
    return [m.from_scores(c + z) for m, c, z in zip(marginals, centres, noise, strict=True)]
