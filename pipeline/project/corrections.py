"""Why a published day needs a new version under the same orders."""

import time
from contextlib import suppress

from pipeline.basics.timeline import ONE_DAY
from pipeline.day.facts import Trades
from pipeline.day.plan import DayPlan
from pipeline.portfolio.bearing import outages_differ
from pipeline.project.day_facts import price_feed
from pipeline.project.digests import own_digest
from pipeline.project.kept_portfolio import KeptProject, carrying_on, planned_with
from pipeline.project.opening_state import joins_up
from pipeline.project.project import Project
from pipeline.project.provenance import digests_of
from pipeline.project.sent_orders import is_final, were_other_orders_sent
from pipeline.project.traded import current_trades
from pipeline.sources.window import MissingValues

PRICES_CAME = "its prices have come"
OTHER_ORDERS = "other orders were sent"
PRICES_CHANGED = "inputs/prices/ has changed"
TRADES_CHANGED = "inputs/trades/ has changed"
STATE_CHANGED = "inputs/state/ has changed"
NOT_JOINED = "the day before now leaves another state"
# A new bid would not see these, so they never call for one.
OF_THE_AUCTION = (PRICES_CAME, PRICES_CHANGED, TRADES_CHANGED)


def correction(project: Project, plan: DayPlan) -> str | None:
    """`plan` is the published one, or its outline."""
    day, stage = plan.day, plan.result["stage"]
    if (
        project.store.sent.count(day)
        and is_final(project, day)
        and were_other_orders_sent(project, day)
    ):
        return OTHER_ORDERS
    kept = carrying_on(project, plan)
    portfolio = kept.portfolio
    if stage == "bid" and portfolio.forecasts:
        return PRICES_CAME if price_feed(kept).has_own_values(day) else None
    if portfolio.planning.prices != "none":
        if _has_other_prices(kept, plan):
            return PRICES_CHANGED
        if has_other_trades(kept, plan):
            return TRADES_CHANGED
    if kept.measured.get(day, plan.measured) != plan.measured:
        return STATE_CHANGED
    if stage == "replanned":
        return None
    if not joins_up(kept, day - ONE_DAY):
        return NOT_JOINED
    # Once the day has begun, an outage is for a re-plan and the settlement.
    is_ahead = time.time() < portfolio.clocks.day_start_s(day)
    if is_ahead and outages_differ(planned_with(project, plan).portfolio, portfolio, day):
        return "the outages have changed"
    return None


def has_other_trades(kept: KeptProject, plan: DayPlan) -> bool:
    before, timeline = (
        plan.inputs.trades if plan.inputs else Trades(),
        kept.portfolio.timeline(plan.day),
    )
    return current_trades(kept, timeline, before).accepted_mw != before.accepted_mw


def _has_other_prices(kept: KeptProject, plan: DayPlan) -> bool:
    # Clearing old files away changes no plan.
    with suppress(MissingValues):
        return own_digest(digests_of(plan).get("prices", "")) != price_feed(kept).digest(plan.day)
    return False
