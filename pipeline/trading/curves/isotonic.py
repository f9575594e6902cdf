"""Isotonic regression. SciPy's would load its optimisers, which takes longer than a small bid."""

import numpy as np


def nearest_rising(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The series that never falls and has the least weighted squares. Weights are positive."""
    means: list[float] = []
    totals: list[float] = []
    counts: list[int] = []
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        count = 1
        while means and means[-1] > mean:
            earlier = totals.pop()
            mean = (means.pop() * earlier + mean * weight) / (earlier + weight)
            weight, count = weight + earlier, count + counts.pop()
        means.append(mean)
        totals.append(weight)
        counts.append(count)
    return np.repeat(np.array(means, dtype=float), counts)
