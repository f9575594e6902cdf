"""ARMA models of series with gaps, and joint simulation of several."""

from dataclasses import dataclass

import numpy as np

_LONG_ORDER = 24


def _lagged(series: np.ndarray, lags: int) -> np.ndarray:
    padded = np.append(np.full(lags, np.nan), series)
    return np.lib.stride_tricks.sliding_window_view(padded[:-1], lags)[:, ::-1]


def regress(columns: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares on the rows that are whole: the weights, and the residuals with their gaps."""
    whole = np.isfinite(columns).all(axis=1) & np.isfinite(target)
    weights = np.linalg.lstsq(columns[whole], target[whole])[0]
    return weights, target - columns @ weights


@dataclass(frozen=True)
class Arma:
    """z(t) = Σ ar_j z(t-j) + e(t) + Σ ma_j e(t-j), for a series of mean 0."""

    ar: np.ndarray
    ma: np.ndarray
    shocks: np.ndarray

    @classmethod
    def fit(cls, series: np.ndarray, ar_order: int, ma_order: int) -> "Arma":
        """Hannan and Rissanen's two regressions, which need no unbroken series."""
        rough = regress(_lagged(series, _LONG_ORDER), series)[1]
        weights, shocks = regress(
            np.hstack([_lagged(series, ar_order), _lagged(rough, ma_order)]), series
        )
        ar, ma = weights[:ar_order], weights[ar_order:]
        if np.abs(np.roots(np.append(1, -ar))).max(initial=0) >= 1:
            # It would drift without bound; a first-order model from the correlation cannot.
            ar, ma = regress(_lagged(series, 1), series)[0].clip(-0.99, 0.99), ma[:0]
            shocks = series - _lagged(series, 1) @ ar
        return cls(ar, ma, shocks)


def simulate(models: list[Arma], steps: int, count: int, random: np.random.Generator) -> np.ndarray:
    """By model, path and step. Paths go on from the fitted shocks, correlated as those were."""
    from scipy.signal import lfilter

    past = np.array([model.shocks for model in models])
    together = past[:, np.isfinite(past).all(axis=0)]
    covariance = together @ together.T / together.shape[1]
    new = random.multivariate_normal(
        np.zeros(len(models)), covariance, (count, steps), method="eigh"
    )
    paths = []
    for n, model in enumerate(models):
        filters = np.append(1, model.ma), np.append(1, -model.ar)
        # What the past still contributes, and what the new shocks add.
        echo = lfilter(*filters, np.append(np.nan_to_num(model.shocks), np.zeros(steps)))[-steps:]
        paths.append(echo + lfilter(*filters, new[:, :, n]))
    return np.array(paths)
