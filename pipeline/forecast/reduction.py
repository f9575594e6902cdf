"""Scenario reduction by fast forward selection."""

import numpy as np


def forward_selection(
    features: np.ndarray, probability: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rows to keep, and their probabilities.

    Each step keeps the row that most shortens the expected distance to a kept row. The others then
    give their probability to the nearest one kept.
    """
    from scipy.spatial.distance import pdist, squareform

    distance = squareform(pdist(features))
    nearest = np.full(len(probability), np.inf)
    kept: list[int] = []
    while len(kept) < count and nearest.max() > 0:
        expected = probability @ np.minimum(distance, nearest[:, None])
        expected[nearest == 0] = np.inf
        kept.append(int(np.argmin(expected)))
        nearest = np.minimum(nearest, distance[:, kept[-1]])
    rows = np.sort(kept)
    return rows, np.bincount(distance[:, rows].argmin(axis=1), probability, len(rows))
