"""What the contents of some stores are worth together: the least of some planes, so concave."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.model.context import Context
from pipeline.solver.linear import Expr, total

# Planes this near to the least meet it in a kink.
_KINK_EUR = 1e-4


@dataclass(frozen=True)
class Worth:
    names: list[str]
    constants_eur: np.ndarray
    # A row per plane and a column per store, in EUR per unit of its content.
    slopes_eur: np.ndarray

    @classmethod
    def linear(cls, name: str, slope_eur: float) -> "Worth":
        return cls([name], np.zeros(1), np.array([[slope_eur]]))

    @classmethod
    def through(cls, names: list[str], contents: np.ndarray, values_eur: np.ndarray) -> "Worth":
        """A curve over the sum of the stores' contents."""
        slopes = np.diff(values_eur) / np.diff(contents)
        constants = values_eur[:-1] - slopes * contents[:-1]
        return cls(names, constants, np.outer(slopes, np.ones(len(names))))

    def _planes_eur(self, contents: Mapping[str, float]) -> np.ndarray:
        return self.constants_eur + self.slopes_eur @ [contents[name] for name in self.names]

    def of(self, contents: Mapping[str, float]) -> float:
        return float(self._planes_eur(contents).min())

    def slopes_of(self, name: str | None) -> np.ndarray:
        """In each plane."""
        if name not in self.names:
            return np.zeros(len(self.constants_eur))
        return self.slopes_eur[:, self.names.index(name)]

    def marginal(self, contents: Mapping[str, float], name: str) -> float:
        """Of one unit more."""
        planes_eur = self._planes_eur(contents)
        return float(self.slopes_of(name)[planes_eur <= planes_eur.min() + _KINK_EUR].min())

    def earn(self, context: Context, contents: Mapping[str, Expr]) -> None:
        planes_eur = [
            total([constant, *(eur * contents[n] for n, eur in zip(self.names, row, strict=True))])
            for constant, row in zip(
                self.constants_eur.tolist(), self.slopes_eur.tolist(), strict=True
            )
        ]
        if len(planes_eur) == 1:
            context.earn(planes_eur[0])
            return
        worth_eur = context.problem.variable(None)
        for plane_eur in planes_eur:
            context.problem.at_most(worth_eur, plane_eur)
        context.earn(worth_eur)
