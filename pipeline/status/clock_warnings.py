"""Tells where a portfolio's days or times do not fit its auction."""

from datetime import date

from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, local_time, midnight_s
from pipeline.project.layout import portfolio_file
from pipeline.project.project import Project


def warn_of_clocks(project: Project) -> None:
    clocks, market = project.portfolio.clocks, project.portfolio.market
    auction, path = clocks.auction_gate, portfolio_file(project.folder)
    if auction is None:
        return
    day = max(project.store.days(), default=market.first_day - ONE_DAY) + ONE_DAY
    if clocks.stored.local_until == date.max:
        opens = local_time(midnight_s(day, auction.timezone), market.timezone)
        log.warning(
            f"{path}, market: the stored days run from midnight in {market.timezone}, and new "
            f"days follow them, but the auction's day starts at {opens:%H:%M} there. To bid the "
            f"auction's days from {day} on, add 'day_timezone: {auction.timezone}' under market. "
            "Stored days and open bids stay as they are. The state at the end of the last local "
            f"day is taken for that at {opens:%H:%M}; to correct it, give {day} in inputs/state/."
        )
    gate = auction.shown(day - ONE_DAY, market.timezone)
    if clocks.gate.least_lead_minutes(auction) < 0:
        log.warning(
            f"{path}, market.gate_closure: {market.gate_closure:%H:%M} is after the auction's "
            f"gate, at {gate} in {market.timezone}. Remove the key, or set it earlier."
        )
    planning = project.portfolio.planning
    if "run_at" in planning.model_fields_set and clocks.run_at != (
        planning.run_at,
        market.timezone,
    ):
        log.warning(
            f"{path}, planning.run_at: {planning.run_at:%H:%M} is not before the auction's gate, "
            f"at {gate} in {market.timezone}, so the schedule runs at "
            f"{clocks.run_at.shown(day - ONE_DAY, market.timezone)}. Set it earlier, or remove it."
        )
