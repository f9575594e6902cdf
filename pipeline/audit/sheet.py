"""A stored day laid out for checking, and the faults found in it."""

from collections import defaultdict

import numpy as np

from pipeline.day_inputs import DayInputs
from pipeline.day_plan import DayPlan
from pipeline.portfolio.base import Profile
from pipeline.portfolio.portfolio import Portfolio
from pipeline.timeline import to_seconds

# In MW, m3/s or HE. A thousand times the solver's tolerance, and far below any meter's.
TOLERANCE = 1e-3
TOLERANCE_EUR = 0.05

Rows = dict[str, np.ndarray]


class Unreadable(Exception):
    """Rows are missing or surplus, so nothing else can be checked."""


class Sheet:
    def __init__(self, portfolio: Portfolio, inputs: DayInputs, plan: DayPlan) -> None:
        self.portfolio, self.inputs, self.plan = portfolio, inputs, plan
        self.timeline = inputs.timeline
        self.count, self.hours = self.timeline.kept, self.timeline.hours
        self.faults: list[str] = []
        self._unread = {
            "schedule": self._grouped("schedule", "plant", "unit", "kind"),
            "reservoir_levels": self._grouped("reservoir_levels", "reservoir"),
            "gate_flows": self._grouped("gate_flows", "gate"),
            "positions": self._grouped("positions"),
        }

    def _grouped(self, table: str, *keys: str) -> dict[tuple, Rows]:
        frame = self.plan.tables[table]
        numbers = {
            name: column.to_numpy() for name, column in frame.items() if column.dtype.kind in "fib"
        }
        numbers["start_s"] = to_seconds(frame["start_utc"])
        names = [frame[key].tolist() for key in keys]
        members = defaultdict(list)
        for row in np.argsort(numbers["start_s"], kind="stable"):
            members[tuple(column[row] for column in names)].append(row)
        return {
            key: {name: column[rows] for name, column in numbers.items()}
            for key, rows in members.items()
        }

    def take(self, table: str, *key: str) -> Rows:
        """The columns of one unit, reservoir or gate, in time order. Each is taken once."""
        rows = self._unread[table].pop(key, None)
        if (
            rows is None
            or not np.array_equal(rows["start_s"], self.timeline.edges_s[: self.count])
            or (rows["minutes"] != self.timeline.minutes).any()
            or not all(np.isfinite(column).all() for column in rows.values())
        ):
            raise Unreadable(f"{table}: {' '.join(key)} lacks one full row for each interval")
        return rows

    def require_all_taken(self) -> None:
        for table, groups in self._unread.items():
            for key in groups:
                raise Unreadable(f"{table}: {' '.join(key)} is not in the portfolio")

    def day_of(self, values: list[float]) -> np.ndarray:
        return np.array(values[: self.count])

    def profile(self, profile: Profile | None, default: float = 0.0) -> np.ndarray:
        if profile is None:
            return np.full(self.count, default)
        return self.day_of(self.inputs.profile(profile))

    def require(self, holds: np.ndarray, what: str) -> None:
        if not holds.all():
            self.faults.append(f"{what} at {self.timeline.label(int(np.argmin(holds)))}")

    def at_most(
        self,
        low: np.ndarray | float,
        high: np.ndarray | float,
        what: str,
        tolerance: float = TOLERANCE,
    ) -> None:
        excess = np.broadcast_to(np.subtract(low, high), self.count)
        holds = excess <= tolerance
        self.require(holds, f"{what} by {excess[np.argmin(holds)]:.4g}")

    def equal(
        self, stored: np.ndarray, due: np.ndarray | float, what: str, tolerance: float = TOLERANCE
    ) -> None:
        self.at_most(np.abs(stored - due), 0, f"{what} is off", tolerance)

    def same(self, stored: float, due: float, what: str, tolerance: float = TOLERANCE) -> None:
        if not abs(float(stored) - float(due)) <= tolerance:
            self.faults.append(f"{what} is {stored:.3f} but should be {due:.3f}")
