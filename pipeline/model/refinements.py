"""What one solve teaches the next.

The first solve is of a relaxation. Components then compare the solution with the true plant, and
note here what the next solve must add.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field


@dataclass
class Refinements:
    # Intervals in which a curve or a battery needs integers of its own, by its key.
    exact: dict[Hashable, set[int]] = field(default_factory=lambda: defaultdict(set))
    # Further points at which a square is touched from below.
    tangents: dict[Hashable, list[float]] = field(default_factory=lambda: defaultdict(list))
    # By plant, the heads that power is reckoned at. Until they are fitted, those at full flow.
    head_m: dict[str, list[float]] = field(default_factory=dict)
    heads_are_fitted: bool = False
    # Power at a head is left open, for rows that are added later to tie it to volumes and flows.
    power_is_open: bool = False
    # Each MW of a hydro plant's reserve counts for the most water that it can take on its curves.
    cautious_calls: bool = False
    _misses: dict[Hashable, int] = field(default_factory=lambda: defaultdict(int))

    def make_all_exact(self, intervals: range) -> None:
        self.exact = defaultdict(lambda: set(intervals))

    def make_exact(self, key: Hashable, strays: list[int], intervals: range) -> bool:
        """A stray that keeps moving to another interval is stopped in all of them."""
        if strays:
            self._misses[key] += 1
            self.exact[key] |= set(strays if self._misses[key] < 3 else intervals)
        return bool(strays)
