"""The reserve that one plant holds, and a call of all of it in one direction."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipeline.audit.sheet import Sheet
from pipeline.portfolio.operations import Reserve


@dataclass(frozen=True)
class Call:
    """In each interval by itself: the call begins with the interval, and the rest is as planned."""

    up: bool
    products: list[tuple[Reserve, np.ndarray]]
    count: int

    @property
    def word(self) -> str:
        return "up reserve" if self.up else "down reserve"

    def mw(
        self, due_minutes: float = math.inf, after_hours: float = -1, spinning: bool = False
    ) -> np.ndarray:
        """Of the products that are due within those minutes and outlast those hours."""
        return sum(
            (
                mw
                for product, mw in self.products
                if product.response_minutes <= due_minutes
                and product.sustain_hours > after_hours
                and (product.spinning or not spinning)
            ),
            np.zeros(self.count),
        )

    def steps(self, until_hours: float, interval_hours: float) -> list[tuple[float, float]]:
        """The spans so far in which neither the call nor the plan beneath it changes."""
        ends = {interval_hours, *(product.sustain_hours for product, _ in self.products)}
        return list(pairwise(sorted({0.0, *(max(min(end, until_hours), 0) for end in ends)})))


def turning_hours(calls: list[Call], interval_hours: float) -> list[float]:
    """A store's content is straight between these times into the calls."""
    return sorted({end for call in calls for _, end in call.steps(math.inf, interval_hours)})


def planned_spare(
    sheet: Sheet, opening: float, at_ends: np.ndarray, hours: float, delay_hours: float = 0
) -> np.ndarray:
    """What the plan leaves spare by then, or by the end of the call's interval if that is sooner.

    Infinite in the look-ahead, which is not stored.
    """
    edges = np.arange(sheet.count + 1)
    places = edges[:-1] + (delay_hours + min(hours, sheet.hours)) / sheet.hours
    beyond = np.inf if sheet.timeline.count > sheet.count else None
    return np.interp(places.round(9), edges, np.append(opening, at_ends).clip(min=0), right=beyond)
