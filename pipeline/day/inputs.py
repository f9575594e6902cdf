"""The series of one horizon, a value per interval."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pipeline.basics.timeline import ONE_DAY, Timeline, midnight_s
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.facts import Reading, Trades
from pipeline.day.outlook import Outlook
from pipeline.day.state import Measurement
from pipeline.day.water_cuts import Cuts
from pipeline.portfolio.levels import LevelSeries
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import ByDate, Profile, SeriesName


@dataclass(frozen=True)
class Scenario:
    probability: float
    price_eur_mwh: list[float]
    inflow_m3s: dict[str, list[float]]
    available_mw: dict[str, list[float]]

    @property
    def physical_key(self) -> tuple:
        """Equal for scenarios that differ only in price."""
        return tuple(map(tuple, (*self.inflow_m3s.values(), *self.available_mw.values())))


@dataclass(frozen=True)
class Elapsed:
    """What counts for the rest of a day from its earlier intervals, beside the state."""

    # By hydro plant, towards its daily quota.
    turbined_he: dict[str, float] = field(default_factory=dict)
    price_eur_mwh: list[float] = field(default_factory=list)
    # By product, what was held in the last of them.
    reserve_mw: dict[str, float] = field(default_factory=dict)
    # By reservoir, what re-dispatches have added to it so far.
    moved_he: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ReturnPath:
    """The quickest way back for a store that opens outside the limit `key`, on these inflows."""

    name: str
    key: str
    inflow_m3s: dict[str, list[float]]
    # In HE or MWh, at the end of each interval that it still spends outside.
    contents: list[float]


class OutageSpan(NamedTuple):
    begins_s: float
    until_s: float
    # None for the whole plant.
    unit: str | None
    max_mw: float


@dataclass(frozen=True)
class DayInputs:
    """With scenarios, prices, inflows and available power are their expected values."""

    timeline: Timeline
    price_eur_mwh: list[float]
    inflow_m3s: dict[str, list[float]] = field(default_factory=dict)
    available_mw: dict[str, list[float]] = field(default_factory=dict)
    series: dict[str, list[float]] = field(default_factory=dict)
    # Evenly spaced quantiles of recent prices, from the lowest to the highest.
    price_levels_eur_mwh: list[float] = field(default_factory=list)
    measured: list[Measurement] = field(default_factory=list)
    scenarios: list[Scenario] = field(default_factory=list)
    # The forecast's scenarios: a probability and a price per interval each.
    price_paths: list[tuple[float, list[float]]] = field(default_factory=list)
    # Outages announced later are not known.
    as_of_s: int | None = None
    trades: Trades = field(default_factory=Trades)
    # By plant, the mean net output in each interval of the day. None where there is no value.
    metered_mw: dict[str, list[float | None]] = field(default_factory=dict)
    # In order of time.
    readings: list[Reading] = field(default_factory=list)
    # For the reservoirs whose future price is seasonal or given.
    water_cuts: list[Cuts] = field(default_factory=list)
    # By wind farm, when the lead time of its forecast starts, if not with the planned intervals.
    wind_lead_from_s: dict[str, int] = field(default_factory=dict)
    # For the rivers that go on after `timeline`, in coarse steps.
    outlook: Outlook | None = None
    # These two are derived while a day is planned, and come from no file.
    elapsed: Elapsed = field(default_factory=Elapsed)
    return_paths: list[ReturnPath] = field(default_factory=list)
    # By reservoir and interval, the forecast where `inflow_m3s` has a measured value.
    replaced_inflow_m3s: dict[str, dict[int, float]] = field(default_factory=dict)

    @property
    def all_scenarios(self) -> list[Scenario]:
        """A day without scenarios is its own only one."""
        return self.scenarios or [
            Scenario(1, self.price_eur_mwh, self.inflow_m3s, self.available_mw)
        ]

    @property
    def lookahead_hours(self) -> float:
        if self.outlook:
            return float(len(self.outlook.price_eur_mwh))
        return (self.timeline.count - self.timeline.kept) * self.timeline.hours

    def has_outlook(self, reservoir: str) -> bool:
        return self.outlook is not None and reservoir in self.outlook.inflow_m3s

    def has_end_targets(self, reservoir: str) -> bool:
        """Whether the reservoir's are due at the end of `timeline`."""
        return not (self.outlook and self.outlook.has_end_targets and self.has_outlook(reservoir))

    def outlook_by_hour(self) -> "DayInputs":
        """From the midnight that closes the day."""
        assert self.outlook
        own, count = self.timeline, len(self.outlook.price_eur_mwh)
        return DayInputs(
            Timeline(own.day + ONE_DAY, own.timezone, 60, count, 0, own.clock),
            self.outlook.price_eur_mwh,
            self.outlook.inflow_m3s,
            series=self.outlook.series,
            price_levels_eur_mwh=self.price_levels_eur_mwh,
            as_of_s=self.as_of_s,
            water_cuts=self.water_cuts,
        )

    def in_scenario(self, scenario: Scenario) -> "DayInputs":
        return replace(
            self,
            price_eur_mwh=scenario.price_eur_mwh,
            inflow_m3s=scenario.inflow_m3s,
            available_mw=scenario.available_mw,
            scenarios=[],
        )

    def over(self, scenarios: list[Scenario]) -> "DayInputs":
        chances = np.array([scenario.probability for scenario in scenarios])

        def mean(courses: list[list[float]]) -> list[float]:
            # A course that does not vary stays the very same, which lets scenarios share it.
            return (
                courses[0]
                if all(c == courses[0] for c in courses)
                else (chances @ courses).tolist()
            )

        expected = Scenario(
            1,
            mean([s.price_eur_mwh for s in scenarios]),
            {n: mean([s.inflow_m3s[n] for s in scenarios]) for n in self.inflow_m3s},
            {n: mean([s.available_mw[n] for s in scenarios]) for n in self.available_mw},
        )
        return replace(self.in_scenario(expected), scenarios=scenarios)

    def before(self, interval: int) -> "DayInputs":
        """The day's first intervals, with their facts."""
        timeline = replace(self.timeline, count=interval, kept=interval)
        return replace(self._within(slice(interval), timeline), outlook=None)

    def since(self, interval: int, turbined_he: dict[str, float]) -> "DayInputs":
        """The rest of the horizon, which is still to be planned."""
        whole = self.timeline
        timeline = replace(
            whole, count=whole.count - interval, kept=whole.kept - interval, offset=interval
        )
        return replace(
            self._within(slice(interval, None), timeline),
            measured=[],
            metered_mw={},
            readings=[],
            replaced_inflow_m3s={},
            elapsed=Elapsed(turbined_he, self.price_eur_mwh[:interval]),
        )

    def _within(self, span: slice, timeline: Timeline) -> "DayInputs":
        return replace(
            self,
            timeline=timeline,
            price_eur_mwh=self.price_eur_mwh[span],
            inflow_m3s={name: m3s[span] for name, m3s in self.inflow_m3s.items()},
            available_mw={name: mw[span] for name, mw in self.available_mw.items()},
            series={name: values[span] for name, values in self.series.items()},
            scenarios=[],
            price_paths=[],
            trades=self.trades.within(span),
        )

    def meter_mw(self, plant: str, t: int) -> float | None:
        values = self.metered_mw.get(plant, [])
        return values[t] if t < len(values) else None

    def return_path(self, name: str, key: str) -> list[float]:
        """Empty for a store that is inside by the first interval's end."""
        paths = [path for path in self.return_paths if (path.name, path.key) == (name, key)]
        own = [path for path in paths if path.inflow_m3s == self.inflow_m3s]
        return max((path.contents for path in own or paths), key=len, default=[])

    def limits_he(self, portfolio: Portfolio, name: str, t: int) -> list[float]:
        """The least and the most that a reservoir may hold at the end of interval t."""
        reservoir = portfolio.reservoirs[name]
        return [HE_PER_HM3 * self.profile(hm3)[t] for hm3 in (reservoir.min_hm3, reservoir.max_hm3)]

    def profile(self, profile: Profile | None, default: float = 0.0) -> list[float]:
        """A portfolio value that may change with time, in each interval."""
        if isinstance(profile, LevelSeries):
            return profile.volumes_hm3(self.series[profile.series])
        if isinstance(profile, SeriesName):
            return self.series[profile.series]
        if isinstance(profile, ByDate):
            return [profile.on(start.date()) for start in self.timeline.starts_local]
        if isinstance(profile, list):
            starts = tuple(60 * start.hour + start.minute for start in self.timeline.clock_times)
            return list(_daily_means(tuple(profile), starts, self.timeline.minutes))
        return [default if profile is None else float(profile)] * self.timeline.count

    def outage_spans(self, portfolio: Portfolio, plant: str) -> list[OutageSpan]:
        """Those that are known. The time before a plant is commissioned is one too."""
        timezone = self.timeline.clock_timezone
        spans = [
            OutageSpan(*outage.span_s(timezone), outage.unit, outage.max_mw)
            for outage in portfolio.outages
            if outage.plant == plant and outage.is_known(self.as_of_s, timezone)
        ]
        if first := portfolio.commissioned.get(plant):
            spans.append(OutageSpan(-math.inf, midnight_s(first, self.timeline.timezone), None, 0))
        return spans

    def outage_limit_mw(
        self, portfolio: Portfolio, plant: str, unit: str | None = None
    ) -> list[float]:
        """Infinite where no outage touches the interval."""
        edges_s = self.timeline.edges_s
        limit_mw = np.full(self.timeline.count, math.inf)
        for span in self.outage_spans(portfolio, plant):
            if span.unit == unit or span.begins_s == -math.inf:
                touched = (edges_s[1:] > span.begins_s) & (edges_s[:-1] < span.until_s)
                limit_mw[touched] = np.minimum(limit_mw[touched], span.max_mw)
        return limit_mw.tolist()


@lru_cache(maxsize=256)
def _daily_means(
    profile: tuple[float, ...], start_minutes: tuple[int, ...], minutes: int
) -> tuple[float, ...]:
    by_minute = np.repeat(profile, 1440 // len(profile))
    return tuple(float(by_minute[start : start + minutes].mean()) for start in start_minutes)
