"""When a portfolio's days begin, when its gate closes, and when its bid is made."""

from dataclasses import dataclass
from datetime import date, time

from pipeline.basics.timeline import ONE_DAY, local_time, midnight_s
from pipeline.portfolio.auctions import DailyTime, auction_gate, same_clock
from pipeline.portfolio.market import Market, Planning

# From the default run_at to the usual gate.
_LEAD_MINUTES = 90


@dataclass(frozen=True)
class StoredDays:
    """Where a project's stored days depart from the auction's clock."""

    # The days that run from midnight to midnight in market.timezone.
    local_from: date = date.min
    local_until: date = date.min
    # These were bid on what was known by 12:00 in market.timezone.
    noon_gate: frozenset[date] = frozenset()


@dataclass(frozen=True)
class Clocks:
    market: Market
    planning: Planning
    stored: StoredDays

    @property
    def auction_gate(self) -> DailyTime | None:
        """On the user's clock if that is the auction's too."""
        gate = None if self.planning.prices == "none" else auction_gate(self.market.zone)
        if gate and same_clock(gate.timezone, self.market.timezone):
            return DailyTime(gate.time, self.market.timezone)
        return gate

    @property
    def gate(self) -> DailyTime:
        written = DailyTime(self.market.gate_closure, self.market.timezone)
        if "gate_closure" in self.market.model_fields_set:
            return written
        return self.auction_gate or written

    @property
    def noon(self) -> DailyTime:
        return DailyTime(time(12), self.market.timezone)

    @property
    def run_at(self) -> DailyTime:
        """That of the portfolio, unless the auction's gate comes too early for it."""
        written = DailyTime(self.planning.run_at, self.market.timezone)
        is_chosen = (
            "run_at" in self.planning.model_fields_set
            or "gate_closure" in self.market.model_fields_set
        )
        if written.least_lead_minutes(self.gate) >= (1 if is_chosen else _LEAD_MINUTES):
            return written
        return self.gate.earlier(_LEAD_MINUTES)

    def gate_s(self, day: date) -> int:
        """When bids for `day` are due."""
        return self.gate.on_s(day - ONE_DAY)

    def known_by_s(self, day: date) -> int:
        """The last moment whose news the bid for `day` uses."""
        return self.noon.on_s(day - ONE_DAY) if day in self.stored.noon_gate else self.gate_s(day)

    def day_timezone(self, day: date = date.max) -> str:
        """The clock on which `day` runs from midnight to midnight; by default, the days to come."""
        if self.stored.local_from <= day <= self.stored.local_until:
            return self.market.timezone
        return self.market.day_timezone or (self.auction_gate or self.noon).timezone

    def day_start_s(self, day: date) -> int:
        return midnight_s(day, self.day_timezone(day))

    def day_at(self, instant_s: float) -> date:
        day = local_time(int(instant_s), self.day_timezone()).date()
        return local_time(int(instant_s), self.day_timezone(day)).date()
