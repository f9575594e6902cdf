"""The morning's clock: which days are due, and how long they may take."""

from datetime import date

from pipeline.basics.timeline import ONE_DAY, days_between, local_time
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.opening_state import restarts
from pipeline.project.project import Project

# A longer break is no downtime, and its backfill should be someone's decision.
_MOST_DAYS_CAUGHT_UP = 31
# To audit, publish and send the bid.
_SPARE_SECONDS = 120
_LEAST_SECONDS = 5


def tomorrow_at(portfolio: Portfolio, now_s: float) -> date:
    return portfolio.clocks.day_at(now_s) + ONE_DAY


def days_due(project: Project, tick_s: float, now_s: float) -> list[date]:
    """For a tick of the schedule, which may be run late: its tomorrow, after any missed days."""
    market, clocks = project.portfolio.market, project.portfolio.clocks
    # By the schedule's own clock: at 00:30 in Helsinki, the auction's date is still yesterday's.
    last = local_time(int(tick_s), clocks.run_at.timezone).date() + ONE_DAY
    if last < market.first_day or (project.store.is_intact(last) and now_s > clocks.gate_s(last)):
        return []
    return days_up_to(project, last)


def days_up_to(project: Project, last: date) -> list[date]:
    """`last` and the days without a sound result that it rests on, back to a measured state."""
    first_day, measured = project.portfolio.market.first_day, restarts(project)
    for back in range(_MOST_DAYS_CAUGHT_UP):
        first = last - back * ONE_DAY
        if first <= first_day or first in measured or project.store.is_intact(first - ONE_DAY):
            return days_between(first, last)
    return [last]


def in_time(portfolio: Portfolio, days: list[date], now_s: float) -> Portfolio:
    """With a time limit that lets `days` be planned before the gate, if tomorrow is among them."""
    tomorrow, planning = tomorrow_at(portfolio, now_s), portfolio.planning
    remaining_s = portfolio.clocks.gate_s(tomorrow) - now_s
    if tomorrow not in days or remaining_s <= 0:
        return portfolio
    # Each of a day's stages has the limit to itself.
    stages = 1 + portfolio.bids_curves + bool(portfolio.reserves) + 2 * bool(portfolio.network)
    stages += 2 * bool(portfolio.uncertainty.sources)
    share_s = (remaining_s - _SPARE_SECONDS) / (days.index(tomorrow) + 1) / stages
    seconds = min(planning.time_limit_seconds, max(share_s, _LEAST_SECONDS))
    return portfolio.model_copy(
        update={"planning": planning.model_copy(update={"time_limit_seconds": seconds})}
    )
