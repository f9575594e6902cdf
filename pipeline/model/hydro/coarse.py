"""The outlook's days in long steps: their timelines, their inputs, and how their limits give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.model.context import Context
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import Profile
from pipeline.solver.linear import Expr

# The length of a step, from each day of the outlook on.
_STEP_HOURS = {0: 2, 1: 4, 3: 8, 14: 24}
# Any whole number of hours splits into this many steps of whole minutes.
_STEP_COUNTS = (1, 2, 3, 4, 5, 6, 10, 12)


@dataclass(frozen=True)
class CoarseTimeline(Timeline):
    """Equal steps over one delivery day, or a part of one. A longer day has longer steps."""

    first_s: int = 0

    @cached_property
    def edges_s(self) -> np.ndarray:
        return self.first_s + 60 * self.minutes * np.arange(self.count + 1)


@dataclass(frozen=True, kw_only=True)
class CoarseInputs(DayInputs):
    """Each value is the mean of its step's hours."""

    hourly: DayInputs
    # A row per step, with the weight of each hour.
    weights: np.ndarray = field(repr=False)
    # Of the delivery day, what it covers.
    day_share: float
    is_target_day: bool

    def has_end_targets(self, reservoir: str) -> bool:
        return self.is_target_day

    def profile(self, profile: Profile | None, default: float = 0.0) -> list[float]:
        if profile is None or isinstance(profile, float | int):
            return super().profile(profile, default)
        return (self.weights @ self.hourly.profile(profile)).tolist()

    def outage_limit_mw(
        self, portfolio: Portfolio, plant: str, unit: str | None = None
    ) -> list[float]:
        """A plant loses the share of a step that it is out. A unit is out if that is half."""
        limit_mw = np.array(self.hourly.outage_limit_mw(portfolio, plant, unit))
        out_share = self.weights @ np.isfinite(limit_mw)
        if unit:
            return np.where(out_share > 0.5 - 1e-9, 0, math.inf).tolist()
        mean_mw = self.weights @ limit_mw.clip(max=max(portfolio.installed_power(plant)))
        return np.where(out_share > 0, mean_mw, math.inf).tolist()


def coarse_days(inputs: DayInputs) -> Iterator[CoarseInputs]:
    """From the end of the detail to that of the outlook, which only the last one lacks."""
    assert inputs.outlook
    hourly = inputs.outlook_by_hour()
    hours, same = hourly.timeline, {one.name: getattr(hourly, one.name) for one in fields(hourly)}
    first = int(hours.edges_s.searchsorted(inputs.timeline.edges_s[-1]))
    spans = [range(max(day.start, first), day.stop) for day in hours.days if day.stop > first]
    for number, span in enumerate(spans):
        step_hours = _STEP_HOURS[max(since for since in _STEP_HOURS if since <= number)]
        count = min(n for n in _STEP_COUNTS if n * step_hours >= len(span) - 1)
        minutes, day = 60 * len(span) // count, hours.starts_local[span.start].date()
        first_s = int(hours.edges_s[span.start])
        timeline = CoarseTimeline(day, hours.timezone, minutes, count, 0, hours.clock, 0, first_s)
        starts_s = np.maximum.outer(timeline.edges_s[:-1], hours.edges_s[:-1])
        ends_s = np.minimum.outer(timeline.edges_s[1:], hours.edges_s[1:])
        weights = (ends_s - starts_s).clip(min=0) / (60 * minutes)
        is_last = span is spans[-1]
        coarse = CoarseInputs(
            **same,
            hourly=hourly,
            weights=weights,
            day_share=len(span) / Timeline.of_day(day, hours.timezone, 60).count,
            is_target_day=is_last and inputs.outlook.has_end_targets,
        )
        yield replace(
            coarse,
            timeline=timeline,
            price_eur_mwh=(weights @ hourly.price_eur_mwh).tolist(),
            inflow_m3s={name: (weights @ m3s).tolist() for name, m3s in hourly.inflow_m3s.items()},
            series={},
            outlook=None if is_last else inputs.outlook,
        )


class CoarseContext(Context):
    """The volumes and flows of its `state` are expressions: what the time before it leaves."""

    def bounded(
        self,
        owner: str,
        section: Limited,
        keys: tuple[str | None, str],
        t: int,
        low: float,
        high: float,
        scale: float = 1,
    ) -> Expr:
        """Limits that clash on a later day do not stop this one."""
        return super().bounded(owner, section, keys, t, min(low, high), high, scale)
