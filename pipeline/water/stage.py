"""One stage's linear programme, which HiGHS holds between solves. It maximises."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import Any

import highspy
import numpy as np

from pipeline.solver.held import solver_stopped

# Pairs of a column and its coefficient. A column may come twice.
Terms = list[tuple[int, float]]
# The programmes are small, scaled already, and solved thousands of times from the last basis.
_DEVEX = 1
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": _DEVEX,
}


class StageProgramme:
    """A stage as it is written down."""

    def __init__(self) -> None:
        self.gains: list[float] = []
        self.lows: list[float] = []
        self.highs: list[float] = []
        self.rows: list[dict[int, float]] = []
        self.row_lows: list[float] = []
        self.row_highs: list[float] = []

    def column(self, low: float = 0.0, high: float = math.inf, gain: float = 0.0) -> int:
        self.gains.append(gain)
        self.lows.append(low)
        self.highs.append(high)
        return len(self.gains) - 1

    def row(
        self, terms: Iterable[tuple[int, float]], low: float = -math.inf, high: float = math.inf
    ) -> None:
        row: dict[int, float] = defaultdict(float)
        for column, coefficient in terms:
            row[column] += coefficient
        self.rows.append(row)
        self.row_lows.append(low)
        self.row_highs.append(high)


class Stage:
    """The columns `given` are fixed before each solve, and the columns `state` are passed on.

    One more column stands for the future. It lies under `ceiling`, and under each cut.
    """

    def __init__(
        self, programme: StageProgramme, given: list[int], state: list[int], ceiling: float
    ) -> None:
        self._given, self._state = given, state
        self._given_columns = np.array(given, dtype=np.int32)
        self._cut_columns = np.array([len(programme.gains), *state], dtype=np.int32)
        # A row per cut: its constant, then its slopes.
        self.cuts = np.array([[ceiling] + [0.0] * len(state)])
        self._highs = highs = highspy.Highs()
        for name, setting in _OPTIONS.items():
            highs.setOptionValue(name, setting)
        costs = -np.array([*programme.gains, 1.0])
        lows, tops = np.array([*programme.lows, -math.inf]), np.array([*programme.highs, ceiling])
        highs.addCols(len(costs), costs, lows, tops, 0, [], [], [])
        starts = np.cumsum([0, *map(len, programme.rows)])
        highs.addRows(
            len(programme.rows),
            np.array(programme.row_lows, dtype=float),
            np.array(programme.row_highs, dtype=float),
            int(starts[-1]),
            starts[:-1],
            np.fromiter(chain.from_iterable(programme.rows), np.int32),
            np.fromiter(chain.from_iterable(row.values() for row in programme.rows), float),
        )

    def add_cut(self, constant: float, slopes: np.ndarray) -> None:
        coefficients = np.concatenate(([1.0], -slopes))
        self._highs.addRow(-math.inf, constant, len(coefficients), self._cut_columns, coefficients)
        self.cuts = np.vstack([self.cuts, np.concatenate(([constant], slopes))])

    def future(self, state: np.ndarray) -> float:
        return float((self.cuts[:, 0] + self.cuts[:, 1:] @ state).min())

    def solve(self, given: np.ndarray) -> float:
        """What this stage and the future earn together."""
        highs = self._highs
        highs.changeColsBounds(len(given), self._given_columns, given, given)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._solve_afresh()
        return -highs.getObjectiveValue()

    def _solve_afresh(self) -> None:
        """Nearly parallel cuts can leave a basis from which the simplex method finds no way."""
        highs = self._highs
        highs.passModel(highs.getLp())
        for method in ("simplex", "ipm"):
            highs.clearSolver()
            highs.setOptionValue("solver", method)
            highs.run()
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                highs.setOptionValue("solver", "simplex")
                return
        raise solver_stopped(highs.modelStatusToString(status))

    def marginal_gains(self) -> list[float]:
        """Of each given column, in the last solve."""
        duals = self._highs.getSolution().col_dual
        return [-duals[column] for column in self._given]

    def state(self) -> np.ndarray:
        values = self._highs.getSolution().col_value
        return np.array([values[column] for column in self._state])
