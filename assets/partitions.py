"""Delivery days as partitions."""

from datetime import date

import dagster as dg

from pipeline.portfolio.market import Market


def delivery_days(market: Market, through: date | None = None) -> dg.DailyPartitionsDefinition:
    """From the first day to tomorrow, or to `through` if that is later."""
    tomorrow = market.tomorrow()
    days_ahead = 1 + (max(tomorrow, market.first_day, through or tomorrow) - tomorrow).days
    return dg.DailyPartitionsDefinition(
        start_date=str(market.first_day),
        timezone=market.timezone,
        # Without an offset, the last partition is the last day that has ended.
        end_offset=days_ahead + 1,
    )


def range_tags(days: list[date]) -> dict[str, str]:
    """Make one run cover these consecutive days."""
    return {
        "dagster/asset_partition_range_start": str(days[0]),
        "dagster/asset_partition_range_end": str(days[-1]),
    }
