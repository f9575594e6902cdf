"""A stored day laid out for checking, and the faults found in it."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from pipeline.basics.columns import arrays_of, chosen_rows
from pipeline.basics.log import log
from pipeline.basics.timeline import to_seconds
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import GIVEN_ORIGIN
from pipeline.day.plan import DayPlan
from pipeline.portfolio.limits import LIMITS, Limited
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import Profile

# In MW, m3/s or HE. A thousand times the solver's tolerance, and far below any meter's.
TOLERANCE = 1e-3
TOLERANCE_EUR = 0.05
# A store that opens no further out than this opens on its limit.
_ROUNDING = 1e-7

Rows = dict[str, np.ndarray]
Values = np.ndarray | float

_KEYS = {
    "schedule": ("plant", "unit", "kind"),
    "reservoir_levels": ("reservoir",),
    "gate_flows": ("gate",),
    "battery_levels": ("battery",),
    "reserves": ("product", "plant"),
    "contract_deliveries": ("contract",),
    "positions": (),
}
_MAY_BE_EMPTY: tuple[str, ...] = ("head_m", "level_m", "price_eur_mwh", "marginal_cost_eur_mwh")
# A day that was stored before there were trades has none.
_MAY_BE_EMPTY += ("intraday_mw", "intraday_revenue_eur")


def has_given_orders(plan: DayPlan) -> bool:
    return any(row["origin"] == GIVEN_ORIGIN for row in plan.rows("provenance"))


class Unreadable(Exception):
    """Rows are missing or surplus, so nothing else can be checked."""


class SoftExcess(NamedTuple):
    """By how much a soft limit is broken in each interval, in the limit's unit."""

    amounts: np.ndarray
    tolerance: float
    eur_per_unit: float


class Sheet:
    # False for intervals that are over.
    judges_limits = True

    def __init__(
        self, portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, may_deviate: bool
    ) -> None:
        """`may_deviate` says that the bid was fixed before these inputs were known."""
        self.may_deviate = may_deviate
        self.portfolio, self.inputs, self.plan = portfolio, inputs, plan
        self.timeline = inputs.timeline
        self.count, self.hours = self.timeline.kept, self.timeline.hours
        self._zeros = np.zeros(self.count)
        self.faults: list[str] = []
        # By owner and limit.
        self.soft: dict[tuple[str, str], SoftExcess] = {}
        self._unread = {table: self._grouped(table, keys) for table, keys in _KEYS.items()}

    def _grouped(self, table: str, keys: tuple[str, ...]) -> dict[tuple, Rows]:
        frame = self.plan.tables[table]
        if not len(frame):
            return {}
        arrays = arrays_of(frame)
        numbers = {name: np.asarray(a) for name, a in arrays.items() if a.dtype.kind in "fib"}
        numbers["start_s"] = to_seconds(arrays["start_utc"])
        owners = list(zip(*(np.asarray(arrays[key]).tolist() for key in keys), strict=True))
        rows_by_key = defaultdict(list)
        for row in np.argsort(numbers["start_s"], kind="stable").tolist():
            rows_by_key[owners[row] if keys else ()].append(row)
        return {key: chosen_rows(numbers, np.array(rows)) for key, rows in rows_by_key.items()}

    def take(self, table: str, *key: str) -> Rows:
        """The columns of one unit, reservoir or the like, in time order. Each is taken once."""
        rows = self._unread[table].pop(key, None)
        if (
            rows is None
            or not np.array_equal(rows["start_s"], self.timeline.edges_s[: self.count])
            or (rows["minutes"] != self.timeline.minutes).any()
            or not np.isfinite([rows[name] for name in rows.keys() - _MAY_BE_EMPTY]).all()
        ):
            raise Unreadable(f"{table}: {' '.join(key)} lacks one full row for each interval")
        return rows

    def require_all_taken(self) -> None:
        for table, groups in self._unread.items():
            for key in groups:
                raise Unreadable(f"{table}: {' '.join(key)} is not in the portfolio")

    @property
    def whole_days(self) -> list[range]:
        """The stored days, without one that the horizon cuts short."""
        return [
            day
            for day in self.timeline.days
            if day.start < self.count and (day.start == 0 or len(day) * self.hours >= 23)
        ]

    def day_of(self, values: list[float]) -> np.ndarray:
        return np.array(values[: self.count], dtype=float)

    def profile(self, profile: Profile | None, default: float = 0.0) -> np.ndarray:
        return self.day_of(self.inputs.profile(profile, default))

    def outage_limit_mw(self, plant: str, unit: str | None = None) -> np.ndarray:
        return self.day_of(self.inputs.outage_limit_mw(self.portfolio, plant, unit))

    def only_at(self, t: int, values: Values, otherwise: float) -> np.ndarray:
        return np.where(np.arange(self.count) == t, values, otherwise)

    def at_horizon_end(self, profile: Profile | None, otherwise: float) -> np.ndarray:
        """With look-ahead, the end lies past the day."""
        return self.only_at(self.timeline.count - 1, self.profile(profile, otherwise), otherwise)

    @contextmanager
    def newer_rule(self) -> Iterator[None]:
        """A day that was stored before the rule has happened, so what it breaks is a warning."""
        first = len(self.faults)
        yield
        # Every plan that is made under the rule fills this column.
        if self.faults[first:] and self.plan.tables["positions"]["intraday_mw"].isna().all():
            for fault in self.faults[first:]:
                log.warning(f"{self.plan.day}: an earlier version allowed this: {fault}.")
            del self.faults[first:]

    def require(self, holds: np.ndarray, what: str) -> None:
        if not holds.all():
            self.faults.append(f"{what} at {self.timeline.label(int(np.argmin(holds)))}")

    def at_most(self, low: Values, high: Values, what: str, tolerance: float = TOLERANCE) -> None:
        excess = self._zeros + low - high
        if np.count_nonzero(holds := excess <= tolerance) < holds.size:
            self.require(holds, f"{what} by {excess[np.argmin(holds)]:.4g}")

    def limit(
        self, owner: str, section: Limited, key: str, low: Values, high: Values, scale: float = 1
    ) -> None:
        """`scale` is the values' unit per the limit's."""
        if not self.judges_limits:
            return
        excess = (np.zeros(self.count) + low - high).clip(min=0) / scale
        if key in section.penalties:
            eur = section.penalties[key] * (self.hours if LIMITS[key].hourly else 1)
            earlier = self.soft[owner, key].amounts if (owner, key) in self.soft else 0
            self.soft[owner, key] = SoftExcess(earlier + excess, TOLERANCE / scale, eur)
        else:
            self.at_most(excess, 0, f"{owner}: {LIMITS[key].breach}", TOLERANCE / scale)

    def store_limit(
        self, owner: str, section: Limited, key: str, beyond: np.ndarray, scale: float = 1
    ) -> None:
        """`beyond` is how far outside it is, at the opening and at each interval's end.

        A store that opens outside a hard limit is listed without a penalty until it is back.
        """
        excess = beyond[1:]
        if key not in section.penalties and beyond[0] > _ROUNDING:
            returning = np.minimum.accumulate(excess) > 0
            self.soft[owner, key] = SoftExcess(excess * returning / scale, TOLERANCE / scale, 0.0)
            excess = excess * ~returning
        self.limit(owner, section, key, excess, 0, scale)

    def equal(
        self, stored: np.ndarray, due: Values, what: str, tolerance: float = TOLERANCE
    ) -> None:
        self.at_most(np.abs(stored - due), 0, f"{what} is off", tolerance)

    def same(self, stored: float, due: float, what: str, tolerance: float = TOLERANCE) -> None:
        if not abs(float(stored) - float(due)) <= tolerance:
            self.faults.append(f"{what} is {stored:.3f} but should be {due:.3f}")
