"""Which days can run."""

from dataclasses import dataclass
from datetime import date

from pipeline.derive.wind_power import power_distribution
from pipeline.project import Project
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues
from pipeline.timeline import ONE_DAY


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
        self._tomorrow = portfolio.market.tomorrow()
        self._feeds = [Feed(project.folder, portfolio, kind) for kind in portfolio.input_names]

    def fetch(self, days: list[date], again: bool = False) -> None:
        for feed in self._feeds:
            feed.fetch(days, again)

    def lack(self, day: date, trust_services: bool = False) -> MissingValues | None:
        """A series that has ended goes before a gap: then the day has no inputs yet."""
        lacks = []
        for feed in self._feeds:
            whole = True
            for name in feed.names:
                try:
                    feed.window(name, day)
                except MissingValues as missing:
                    whole = False
                    due = feed.has_service(name) and day <= self._tomorrow
                    lacks += [] if trust_services and due else [missing]
            if whole and feed.kind == "wind" and feed.gives_power:
                portfolio = self._project.portfolio
                power_distribution(portfolio, feed.pieces(day), portfolio.timeline(day))
        return max(lacks, key=lambda missing: missing.ended, default=None)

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
        return any(feed.has_service(name) for feed in self._feeds for name in feed.names)

    def _scan(self, last: date | None, trust_services: bool) -> Readiness:
        stored = set(self._project.store.days())
        days: list[date] = []
        day = self._project.portfolio.market.first_day
        while last is None or day <= last:
            if day not in stored:
                if missing := self.lack(day, trust_services):
                    return Readiness(days, missing, bool(stored))
                days.append(day)
            day += ONE_DAY
        return Readiness(days, None, bool(stored))
