import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from pipeline.trading.curves.isotonic import nearest_rising


def test_a_fall_is_pooled_by_weight():
    rising = nearest_rising(np.array([1.0, 6, 2, 5]), np.array([1.0, 1, 3, 1]))
    assert rising.tolist() == [1, 3, 3, 5]


def test_it_agrees_with_scipy():
    random = np.random.default_rng(1)
    for size in random.integers(1, 40, 200):
        values, weights = random.integers(-5, 5, size).astype(float), random.uniform(0.01, 1, size)
        expected = isotonic_regression(values, weights=weights).x
        assert nearest_rising(values, weights) == pytest.approx(expected, abs=1e-12)
