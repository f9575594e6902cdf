"""Delivery days as partitions."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import dagster as dg

from pipeline.portfolio.market import Market


def delivery_days(market: Market, through: date | None = None) -> dg.DailyPartitionsDefinition:
    """From the first day to tomorrow, or to `through` if that is later."""
    today = datetime.now(ZoneInfo(market.timezone)).date()
    days_ahead = max(1, (max(market.first_day, through or today) - today).days)
    return dg.DailyPartitionsDefinition(
        start_date=str(market.first_day),
        timezone=market.timezone,
        # Without an offset, the last partition is the last day that has ended.
        end_offset=days_ahead + 1,
    )
