"""Possible courses of one kind of input, and scenarios combined from them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.forecast.reduction import forward_selection
from pipeline.portfolio.uncertainty import MOST_SCENARIOS, Uncertainty


@dataclass(frozen=True)
class Ensemble:
    """For each zone, farm or reservoir, a row per member and a column per interval."""

    labels: list[str]
    probability: np.ndarray
    values: dict[str, np.ndarray]

    @classmethod
    def equally_likely(cls, labels: list[str], values: dict[str, np.ndarray]) -> "Ensemble":
        return cls(labels, np.full(len(labels), 1 / len(labels)), values)

    def features(self) -> np.ndarray:
        """Scaled so that each kind weighs the same in a distance."""
        joined = np.hstack(list(self.values.values()))
        centred = joined - self.probability @ joined
        return centred / (math.sqrt(self.probability @ (centred**2).sum(axis=1)) or 1)

    def reduced(self, count: int | None) -> "Ensemble":
        if count is None or count >= len(self.labels):
            return self
        kept, probability = forward_selection(self.features(), self.probability, count)
        values = {name: rows[kept] for name, rows in self.values.items()}
        return Ensemble([self.labels[n] for n in kept], probability, values)


def combine(uncertainty: Uncertainty, kinds: dict[str, Ensemble]) -> tuple[np.ndarray, np.ndarray]:
    """For each scenario, a member of each kind, and its probability."""
    sizes = [len(ensemble.labels) for ensemble in kinds.values()]
    weights = [ensemble.probability for ensemble in kinds.values()]
    if uncertainty.combine == "paired":
        if len(set(sizes)) > 1 or not all(np.allclose(weights[0], chances) for chances in weights):
            raise HeadraceError(
                "portfolio.yaml, uncertainty.combine: paired needs equally many, equally likely "
                f"members of each kind, and {', '.join(kinds)} have {sizes}. Use product."
            )
        choices, probability = np.tile(np.arange(sizes[0])[:, None], len(sizes)), weights[0]
    else:
        if math.prod(sizes) > MOST_SCENARIOS:
            raise HeadraceError(
                f"portfolio.yaml, uncertainty: {' x '.join(map(str, sizes))} scenarios are more "
                f"than the limit of {MOST_SCENARIOS:,}. Set reduce_to for a kind."
            )
        choices = np.array(list(itertools.product(*map(range, sizes))))
        probability = np.prod([chances[choices[:, n]] for n, chances in enumerate(weights)], axis=0)
    if uncertainty.reduce_to is None or uncertainty.reduce_to >= len(choices):
        return choices, probability
    features = np.hstack([m.features()[choices[:, n]] for n, m in enumerate(kinds.values())])
    kept, probability = forward_selection(features, probability, uncertainty.reduce_to)
    return choices[kept], probability
