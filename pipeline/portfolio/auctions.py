"""The day and the gate of the auction that a bidding zone trades in."""

from datetime import date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pipeline.basics.timeline import local_time
from pipeline.portfolio.zones import country_of

CENTRAL_EUROPE = "Europe/Brussels"


class DailyTime(NamedTuple):
    """A time of day, on the clock that it follows through the year."""

    time: time
    timezone: str

    def on_s(self, day: date) -> int:
        return int(datetime.combine(day, self.time, ZoneInfo(self.timezone)).timestamp())

    def shown(self, day: date, timezone: str) -> str:
        return f"{local_time(self.on_s(day), timezone):%H:%M}"

    def least_lead_minutes(self, later: "DailyTime") -> int:
        """Two clocks need not change together, so winter and summer are both tried."""
        return min(later.on_s(day) - self.on_s(day) for day in WINTER_AND_SUMMER) // 60

    def earlier(self, minutes: int) -> "DailyTime":
        moment = datetime.combine(WINTER_AND_SUMMER[0], self.time) - timedelta(minutes=minutes)
        return DailyTime(moment.time(), self.timezone)


WINTER_AND_SUMMER = (date(2025, 1, 15), date(2025, 7, 15))
_COUPLED_GATE = DailyTime(time(12), CENTRAL_EUROPE)
# By country. Great Britain and Serbia have auctions of their own, whose rules are not known here.
_OTHER_GATES = {"CH": DailyTime(time(11), CENTRAL_EUROPE), "GB": None, "RS": None}


@cache
def auction_gate(zone: str) -> DailyTime | None:
    """The delivery day follows the gate's clock too. None where the auction is not known."""
    country = country_of(zone)
    return _OTHER_GATES.get(country, _COUPLED_GATE) if country else None


@cache
def same_clock(one: str, other: str) -> bool:
    noons = (datetime(2025, 1, 1, 12) + timedelta(days) for days in range(365))
    return all(ZoneInfo(one).utcoffset(noon) == ZoneInfo(other).utcoffset(noon) for noon in noons)
