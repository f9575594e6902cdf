"""A plant's possible outputs in one interval, and the best of them at a price."""

from typing import NamedTuple

import numpy as np


class Choices(NamedTuple):
    """What a plant can make in one interval, and what each output costs at best and at worst."""

    power_mw: np.ndarray
    least_eur_h: np.ndarray
    most_eur_h: np.ndarray

    def best_mw(self, lower: np.ndarray, higher: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least at the lower prices, and the most at the higher."""
        least, most = (
            self.power_mw[(np.outer(prices, self.power_mw) - eur_h).argmax(axis=1)]
            for prices, eur_h in ((lower, self.most_eur_h), (higher, self.least_eur_h))
        )
        return least, most
