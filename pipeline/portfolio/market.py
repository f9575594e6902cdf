"""The market, the planning options and the contracts."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, field_validator

from pipeline.portfolio.base import (
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    TimeZone,
)
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.profiles import Amount, FuturePrice, Profile

# Not 01/02/2025, which is either of two days.
_DAY_FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")


def _written_day(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    for form in _DAY_FORMS:
        with suppress(ValueError):
            if 1970 < (day := datetime.strptime(value, form).date()).year < 2200:
                return day
    raise ValueError(f"'{value}' is not a day, or not only one. Write it as YYYY-MM-DD.")


def _written_clock(value: Any) -> Any:
    if isinstance(value, str) and not re.fullmatch(r"\d?\d:\d\d", value):
        raise ValueError(f"'{value}' is not a time of day. Write it as HH:MM.")
    return value.zfill(5) if isinstance(value, str) else value


Day = Annotated[date, BeforeValidator(_written_day)]
Clock = Annotated[time, BeforeValidator(_written_clock)]


class Market(Limited):
    zone: Name
    timezone: TimeZone
    day_timezone: TimeZone | None = None
    interval_minutes: int = 60
    first_day: Day
    gate_closure: Clock = time(12)
    max_sale_mw: Amount | None = None
    max_purchase_mw: Amount | None = None
    price_floor_eur_mwh: Annotated[Number, Field(le=0)] | None = None
    price_cap_eur_mwh: Positive | None = None
    volume_tick_mw: Positive = 0.1

    def tomorrow(self) -> date:
        """On the user's clock."""
        return datetime.now(ZoneInfo(self.timezone)).date() + timedelta(days=1)

    @field_validator("interval_minutes")
    @classmethod
    def _traded_length(cls, minutes: int) -> int:
        if minutes not in (15, 30, 60):
            raise ValueError(f"{minutes} is not traded. Use 15, 30 or 60.")
        return minutes


# The coupled auction's harmonised limits in EUR/MWh, by first delivery day.
_PRICE_LIMITS = {
    date.min: (-500.0, 3000.0),
    date(2022, 5, 11): (-500.0, 4000.0),
    date(2026, 5, 29): (-600.0, 4000.0),
}


def price_limits_eur_mwh(market: Market, day: date) -> tuple[float, float]:
    floor, cap = _PRICE_LIMITS[max(since for since in _PRICE_LIMITS if since <= day)]
    own_floor = market.price_floor_eur_mwh
    return floor if own_floor is None else own_floor, market.price_cap_eur_mwh or cap


class Planning(Section):
    prices: Literal["actual", "forecast", "none"] = "actual"
    lookahead_hours: Annotated[float, Field(ge=0, le=8784)] = 0
    detail_hours: Annotated[int, Field(ge=0, le=8784)] | None = None
    future_price_eur_mwh: FuturePrice | None = None
    recent_days: Annotated[int, Field(ge=1, le=366)] = 28
    gap_eur: NonNegative = 10
    effort: Annotated[float, Field(gt=0, le=1000)] = 1
    time_limit_seconds: Positive = 300
    solver: Name = "HiGHS"
    run_at: Clock = time(10, 30)
    alert_minutes: Annotated[int, Field(ge=0, le=720)] = 30


class Contract(Limited):
    """Power promised outside the auction. Sales are positive; a load is a sale at no price."""

    mw: Profile
    price_eur_mwh: Profile = 0.0
    # Each interval's delivery may differ by this share, if each period's total is kept.
    band: Annotated[float, Field(ge=0, le=1)] = 0
    total_days: Annotated[int, Field(ge=1, le=366)] = 1
