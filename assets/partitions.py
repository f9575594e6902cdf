"""Delivery days as partitions."""

import time
from datetime import date

import dagster as dg

from pipeline.basics.timeline import ONE_DAY, local_time
from pipeline.portfolio.clocks import Clocks


def delivery_days(clocks: Clocks, through: date | None = None) -> dg.DailyPartitionsDefinition:
    """From the first day to tomorrow, or to `through` if that is later."""
    market, timezone = clocks.market, clocks.day_timezone()
    today = local_time(int(time.time()), timezone).date()
    tomorrow = today + ONE_DAY
    days_ahead = 1 + (max(tomorrow, market.first_day, through or tomorrow) - tomorrow).days
    # A schedule just after the user's midnight may tick before that of the delivery days.
    if local_time(clocks.run_at.on_s(today), timezone).date() < today:
        days_ahead = max(days_ahead, 2)
    return dg.DailyPartitionsDefinition(
        start_date=str(market.first_day),
        timezone=timezone,
        # Without an offset, the last partition is the last day that has ended.
        end_offset=days_ahead + 1,
    )


def range_tags(days: list[date]) -> dict[str, str]:
    """Make one run cover these consecutive days."""
    return {
        "dagster/asset_partition_range_start": str(days[0]),
        "dagster/asset_partition_range_end": str(days[-1]),
    }
