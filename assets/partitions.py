"""Delivery days as partitions."""

import time
from collections.abc import Mapping
from datetime import date

import dagster as dg

from pipeline.basics.timeline import ONE_DAY, local_time
from pipeline.portfolio.clocks import Clocks

_FIRST_TAG, _LAST_TAG = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"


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
    return {_FIRST_TAG: str(days[0]), _LAST_TAG: str(days[-1])}


def run_span(tags: Mapping[str, str]) -> list[date]:
    """A run's first and last day, if it has any."""
    keys = [tags.get(tag) or tags.get("dagster/partition") for tag in (_FIRST_TAG, _LAST_TAG)]
    return [date.fromisoformat(key) for key in keys if key]
