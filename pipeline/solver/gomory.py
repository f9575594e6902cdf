"""Gomory's mixed-integer cuts: rows that every whole solution keeps, and the relaxed one does not.

In a delivery, each interval has its own small puzzle of units. A tree must try their combinations,
whereas cuts raise the bound in all of them at once.
"""

import math
from itertools import chain
from typing import Any

import highspy
import numpy as np

from pipeline.solver.held import column_arrays
from pipeline.solver.programme import Programme

# A count nearer to a whole number gives a cut of huge weights.
_LEAST_FRACTION = 0.02
# Denser cuts slow every later solve, and wider ranges of weights are not safe.
_MOST_WEIGHTS, _MOST_RANGE = 300, 1e8
_ROUNDING = 1e-10


class GomoryCuts:
    """`highs` holds the programme with its own bounds. The cuts come after its rows."""

    def __init__(self, programme: Programme, highs: highspy.Highs) -> None:
        self._highs, rows, count = highs, programme.rows, len(programme.low)
        self._low, self._high, _ = column_arrays(programme)
        self._is_integer = np.isin(np.arange(count), programme.integers)
        # The row, column and weight of each entry. SciPy's matrices take too long to import.
        self._entries: tuple[np.ndarray, ...] = (
            np.repeat(np.arange(len(rows)), list(map(len, rows))),
            np.fromiter(chain.from_iterable(rows), int),
            np.fromiter(chain.from_iterable(map(dict.values, rows)), float),
        )
        self._bounds, self._is_equation = (
            np.array(programme.bounds),
            np.array(programme.is_equation),
        )

    def add(self) -> bool:
        """Cuts off the last solution, which was optimal. Says whether it could."""
        # Its type stubs lack the methods for the basis.
        highs: Any = self._highs
        values, basics = np.array(highs.getSolution().col_value), highs.getBasicVariables()[1]
        # A negative number stands for a row.
        is_column, columns = basics >= 0, basics.clip(min=0)
        is_fractional = np.abs(values - values.round()) > _LEAST_FRACTION
        places = np.flatnonzero(is_column & (self._is_integer & is_fractional)[columns])
        if not len(places):
            return False
        multipliers = np.array([highs.getBasisInverseRow(n)[1] for n in places.tolist()])
        weights, bounds = self._usable(*self._cuts(_clean(multipliers), columns[places], values))
        if count := len(bounds):
            rows, columns = np.nonzero(weights)
            starts, weights = rows.searchsorted(np.arange(count)), weights[rows, columns]
            no_tops = np.full(count, math.inf)
            highs.addRows(count, bounds, no_tops, len(rows), starts, columns, weights)
            added = (len(self._bounds) + rows, columns, weights)
            self._entries = tuple(map(np.append, self._entries, added))
            self._bounds = np.append(self._bounds, bounds)
            self._is_equation = np.append(self._is_equation, np.zeros(count, dtype=bool))
        return bool(count)

    def _summed_rows(self, multipliers: np.ndarray) -> np.ndarray:
        """By column, for each row of `multipliers`."""
        (rows, columns, weights), width = self._entries, len(self._low)
        sums, entries = np.nonzero((multipliers != 0)[:, rows])
        terms = multipliers[sums, rows[entries]] * weights[entries]
        totals = np.bincount(sums * width + columns[entries], terms, len(multipliers) * width)
        return totals.reshape(-1, width).astype(float)

    def _cuts(
        self, multipliers: np.ndarray, columns: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each sum of rows ties one of `columns` to the others' distances from their bounds.

        Its cut is valid whatever the multipliers are, so their rounding errors only weaken it.
        """
        at_high = np.abs(values - self._high) < np.abs(values - self._low)
        signs, origins = np.where(at_high, -1, 1), np.where(at_high, self._high, self._low)
        sums = _clean(self._summed_rows(multipliers))
        # The integer itself adds only a whole number.
        sums[np.arange(len(columns)), columns] -= 1
        sums = _clean(sums)
        is_free = np.isinf(origins)
        origins[is_free] = 0
        fractions = ((multipliers @ self._bounds - sums @ origins) % 1)[:, None]
        is_sound = ~sums[:, is_free].any(axis=1) & (np.abs(fractions[:, 0] - 0.5) < 0.49)
        sums, multipliers, fractions = (one[is_sound] for one in (sums, multipliers, fractions))
        sums *= signs * (self._high > self._low)

        def of_real(weights: np.ndarray) -> np.ndarray:
            return np.maximum(weights / fractions, -weights / (1 - fractions))

        of_columns, is_whole = of_real(sums), self._is_integer & (origins % 1 == 0)
        parts = sums[:, is_whole] % 1
        of_columns[:, is_whole] = np.minimum(parts / fractions, (1 - parts) / (1 - fractions))
        of_columns *= signs
        of_slacks = of_real(-multipliers) * ~self._is_equation
        bounds = 1 + of_columns @ origins + of_slacks @ self._bounds
        return _clean(of_columns + self._summed_rows(of_slacks)), bounds

    def _usable(self, weights: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes = np.abs(weights)
        least = np.where(sizes > 0, sizes, math.inf).min(axis=1, initial=math.inf)
        counts = np.count_nonzero(sizes, axis=1)
        is_usable = (counts > 0) & (counts <= _MOST_WEIGHTS)
        is_usable &= np.maximum(sizes.max(axis=1, initial=0), 1) <= _MOST_RANGE * least
        return weights[is_usable], bounds[is_usable]


def _clean(weights: np.ndarray) -> np.ndarray:
    return np.where(np.abs(weights) > _ROUNDING, weights, 0)
