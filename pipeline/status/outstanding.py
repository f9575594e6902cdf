"""Published days that can now be cleared, cleared again or settled."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY
from pipeline.project.corrections import OF_THE_AUCTION, correction
from pipeline.project.fetching import fetch_auction_results
from pipeline.project.project import Project
from pipeline.project.sent_orders import is_final
from pipeline.sources.feed import Feed
from pipeline.steps.settlements import due_settlement
from pipeline.store.parquet import Damaged

# Older days are left to `run --stale`, so that a look costs the same however much is stored.
_DAYS_LOOKED_BACK = 120


@dataclass
class Outstanding:
    days: list[date] = field(default_factory=list)
    # What keeps other days from being looked at. None of it stops a bid.
    errors: list[str] = field(default_factory=list)


def outstanding(project: Project, prices: Feed) -> Outstanding:
    found = Outstanding()
    if not project.portfolio.forecasts:
        return found
    days = project.store.days()[-_DAYS_LOOKED_BACK:]
    if any(map(prices.has_service, prices.names)):
        fetch_auction_results(project, prices, [day for day in days if _is_bid(project, day)])
    # A day that is cleared again may leave another state to the next.
    moved = None
    for day in days:
        try:
            plan = project.store.plans.outline(day)
            reason = correction(project, plan)
            follows = moved == day - ONE_DAY and plan.result["stage"] == "cleared"
            if reason in OF_THE_AUCTION or ((reason or follows) and is_final(project, day)):
                moved = day
            if moved == day or due_settlement(project, plan):
                found.days.append(day)
        except Damaged as damage:
            log.warning(f"{day} is left out of clearing and settling. {damage}")
        except HeadraceError as error:
            found.errors = list(dict.fromkeys([*found.errors, str(error)]))
    return found


def outstanding_days(project: Project, prices: Feed) -> list[date]:
    found = outstanding(project, prices)
    for error in found.errors:
        log.warning(error)
    return found.days


def _is_bid(project: Project, day: date) -> bool:
    with suppress(Damaged):
        return project.store.plans.result(day)["stage"] == "bid"
    return False
