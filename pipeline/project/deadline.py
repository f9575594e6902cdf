"""The morning's clock: which days are due, how long they may take, and when a bid is late."""

from datetime import date

from pipeline.basics.timeline import ONE_DAY, days_between, local_time
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.store.folder import RESULTS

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
    if last < market.first_day or (
        project.store.has(RESULTS, last) and now_s > clocks.gate_s(last)
    ):
        return []
    earlier = [day for day in project.store.days() if market.first_day <= day < last]
    days = days_between(earlier[-1] + ONE_DAY if earlier else market.first_day, last)
    return days if len(days) <= _MOST_DAYS_CAUGHT_UP else [last]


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


def missing_bid(project: Project, now_s: float) -> str | None:
    """What to say if tomorrow has no bid and it is time that it had."""
    portfolio, day = project.portfolio, tomorrow_at(project.portfolio, now_s)
    due_s = portfolio.clocks.gate_s(day) - 60 * portfolio.planning.alert_minutes
    if now_s < due_s or day < portfolio.market.first_day or project.store.has(RESULTS, day):
        return None
    gate = portfolio.clocks.gate.shown(day - ONE_DAY, portfolio.market.timezone)
    return (
        f"{day} has no bid, and the gate closes at {gate}. "
        f"See why with headrace check {project.folder}"
    )
