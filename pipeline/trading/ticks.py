"""Rounding to the exchange's ticks of price and volume."""

import numpy as np

# Of a tick: what a solver's tolerance leaves on a round figure.
_ROUNDING = 1e-4


def ticks_down(values: np.ndarray | float, tick: float) -> np.ndarray:
    return (np.floor(np.asarray(values) / tick + _ROUNDING) * tick).round(6) + 0.0


def ticks_up(values: np.ndarray | float, tick: float) -> np.ndarray:
    return 0.0 - ticks_down(-np.asarray(values), tick)
