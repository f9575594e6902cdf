"""Published days that can now be cleared or settled."""

from datetime import date

from pipeline.project.fetching import fetch_auction_results
from pipeline.project.measurements import Measurements
from pipeline.project.project import Project
from pipeline.sources.feed import Feed
from pipeline.steps.settlements import due_settlements

# Older days are left alone, so that a look costs the same however much is stored.
_DAYS_LOOKED_BACK = 120


def outstanding_days(project: Project, prices: Feed) -> list[date]:
    if not project.portfolio.forecasts:
        return []
    recent = project.store.days()[-_DAYS_LOOKED_BACK:]
    uncleared = [day for day in recent if project.store.plans.result(day)["stage"] == "bid"]
    fetch_auction_results(project, prices, uncleared)
    days = {day for day in uncleared if prices.has_own_values(day)}
    return sorted(days | due_settlements(project, Measurements(project), recent).keys())
