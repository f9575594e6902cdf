"""Which days can run."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from pipeline.basics.timeline import ONE_DAY
from pipeline.derive.solar_power import solar_power
from pipeline.derive.wind_power import power_distribution
from pipeline.project.fetching import fetch_price_history
from pipeline.project.opening_state import restarts
from pipeline.project.project import Project
from pipeline.project.sent_orders import is_final
from pipeline.sources.feed import Feed
from pipeline.sources.fetching import fetch_days
from pipeline.sources.window import MissingValues
from pipeline.steps.price_forecasts import no_price_history

# These refuse a forecast of more power than the farm has.
_POWER = {"wind": power_distribution, "solar": solar_power}


@dataclass(frozen=True)
class Readiness:
    """`days` have inputs and no result, and can run in order. `stop` says why no more can."""

    days: list[date]
    stop: MissingValues | None
    any_stored: bool

    def raise_if_stuck(self) -> None:
        """Inputs that have come to their end are normal, unless they never began."""
        if self.stop and not (self.stop.ended and (self.days or self.any_stored)):
            raise self.stop

    @property
    def next_step(self) -> str:
        return f"Later days wait for inputs. {self.stop.fact if self.stop else ''}"


class InputCheck:
    """Reads every input file, and so raises for any that is bad."""

    def __init__(self, project: Project) -> None:
        self._project = project
        portfolio = project.portfolio
        _ = project.measured, project.power_flow
        self._tomorrow = portfolio.market.tomorrow()
        self.feeds = [project.feed(kind) for kind in portfolio.input_names]
        self._forecasts = project.feed("price_forecasts") if portfolio.forecasts else None

    def fetch(self, days: list[date], again: bool = False) -> None:
        for feed in self.feeds:
            if feed.kind == "prices" and self._forecasts and days:
                fetch_price_history(self._project, feed, days)
            else:
                fetch_days(feed, days, again)

    def require(self, days: list[date], refetch: bool = False) -> None:
        self.fetch(days, refetch)
        for day in days:
            if missing := self.lack(day):
                raise missing

    def lack(
        self, day: date, trust_services: bool = False, fallback: bool = True
    ) -> MissingValues | None:
        """A series that has ended goes before a gap: then the day has no inputs yet."""
        lacks = []
        for feed in self.feeds:
            whole = True
            for name in feed.names:
                try:
                    if feed.kind == "prices" and self._forecasts:
                        self._require_forecast(self._forecasts, name, day, fallback)
                    else:
                        feed.window(name, day, fallback=fallback)
                except MissingValues as missing:
                    whole = False
                    due = feed.has_service(name) and day <= self._tomorrow
                    lacks += [] if trust_services and due else [missing]
            if whole and feed.kind in _POWER and feed.gives_power:
                portfolio = self._project.portfolio
                _POWER[feed.kind](portfolio, feed.pieces(day), portfolio.timeline(day))
        return max(lacks, key=lambda missing: missing.ended, default=None)

    def _require_forecast(self, forecasts: Feed, zone: str, day: date, fallback: bool) -> None:
        if forecasts.touches(zone, day):
            forecasts.window(zone, day)
        elif not (fallback and self._project.portfolio.inputs.prices.fallback):
            try:
                self.feeds[0].window(zone, day - ONE_DAY, lookahead=False)
            except MissingValues as missing:
                raise no_price_history(day, missing) from None
            if not self.feeds[0].has_own_values(day - ONE_DAY):
                raise no_price_history(day)

    def pending(self, last: date | None = None, refetch: bool = False) -> Readiness:
        """Asks the services for what is open."""
        ready = self.expected(last)
        if not self.has_services:
            return ready
        self.fetch(ready.days, refetch)
        return self._scan(last, trust_services=False)

    def expected(self, last: date | None = None) -> Readiness:
        """Asks no service, and takes it that each has data up to tomorrow."""
        return self._scan(last, trust_services=True)

    @property
    def has_services(self) -> bool:
        return any(feed.has_service(name) for feed in self.feeds for name in feed.names)

    def _scan(self, last: date | None, trust_services: bool) -> Readiness:
        stored = self._sound_days()
        days: list[date] = []
        day = self._project.portfolio.market.first_day
        # With no input that could end, tomorrow is the last day.
        if last is None and not any(feed.names for feed in self.feeds):
            last = self._tomorrow
        while last is None or day <= last:
            if day not in stored and is_final(self._project, day):
                # It is restored from its copy, and needs no inputs.
                days.append(day)
            elif day not in stored:
                if missing := self.lack(
                    day, trust_services, fallback=False
                ) or self._only_filled_prices(day):
                    restart = self._restart_after(day)
                    if restart is None:
                        return Readiness(days, missing, bool(stored))
                    day = restart
                    continue
                days.append(day)
            day += ONE_DAY
        return Readiness(days, None, bool(stored))

    def _only_filled_prices(self, day: date) -> MissingValues | None:
        """Such a day runs when it is asked for by date, but does not count as having inputs."""
        feed = self.feeds[0]
        with suppress(MissingValues):
            if (
                feed.names
                and not self._forecasts
                and feed.window(feed.names[0], day, lookahead=False).rows["filled"].all()
            ):
                return MissingValues(
                    f"inputs/prices/: {day} has no price of its own.", "Add them.", True
                )
        return None

    def _sound_days(self) -> set[date]:
        """A damaged day counts as stored, unless a day that is still to come starts from it."""
        store, days = self._project.store, self._project.store.days()
        while days and not store.is_intact(days[-1]):
            days.pop()
        return set(days)

    def _restart_after(self, day: date) -> date | None:
        return next((restart for restart in restarts(self._project) if restart > day), None)
