"""Orders on their way out, and those that a trader hands back as really sent."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.facts import Trades
from pipeline.day.plan import DayPlan
from pipeline.project.kept_portfolio import carrying_on
from pipeline.project.project import Project
from pipeline.project.provenance import as_later_version, with_given_orders
from pipeline.project.publishing import published_plan
from pipeline.project.sent_orders import (
    have_same_orders,
    inputs_of,
    is_final,
    note_sent,
    note_standing_orders,
    sent_plan,
)
from pipeline.steps.clearing import take_orders
from pipeline.steps.redispatch import with_lines_clear
from pipeline.trading.desk import bid_on_orders
from pipeline.trading.order_reading import read_orders


def plan_to_send(project: Project, day: date) -> DayPlan:
    """The newest bid, until the sent orders are final."""
    sent = sent_plan(project, day)
    if sent and is_final(project, day):
        return sent
    plan = published_plan(project, day)
    return sent if sent and have_same_orders(sent, plan) else plan


def note_written(project: Project, plan: DayPlan) -> None:
    note_standing_orders(project, plan)
    sent = sent_plan(project, plan.day)
    if not (sent and have_same_orders(sent, plan)):
        note_sent(project, plan, "written")


def hand_back(
    project: Project, day: date, paths: list[Path], auction_file: Path | None, rebid: bool
) -> None:
    """Takes these files for what was sent, and plans the day on them."""
    plan = published_plan(project, day)
    note_standing_orders(project, plan)
    kept, inputs = carrying_on(project, plan), inputs_of(project, plan)
    orders = read_orders(paths, kept.portfolio, kept.portfolio.timeline(day), auction_file)
    given = replace(plan, tables=plan.tables | orders.tables(inputs.timeline))
    sent, final = sent_plan(project, day), is_final(project, day)
    if have_same_orders(given, sent or plan) and (final or have_same_orders(given, plan)):
        note_written(project, sent or plan)
        log.info(f"{day}: these are the orders that Headrace has. They count as sent.")
        return
    if final and not rebid:
        raise HeadraceError(
            f"{paths[0]}: the orders of {day} are final, and these differ from them. If these "
            "are what the exchange got, add --rebid."
        )
    inputs = replace(
        inputs, measured=plan.measured, scenarios=[], trades=Trades(), metered_mw={}, readings=[]
    )
    bid = replace(bid_on_orders(kept.portfolio, inputs, plan.opening, orders, plan), inputs=inputs)
    bid = with_given_orders(as_later_version(kept, bid, plan), ", ".join(p.name for p in paths))
    bid = with_lines_clear(kept, inputs, bid, plan.opening)
    bid = bid.with_result(version=plan.result["version"] + 1)
    note_sent(project, bid, "handed back")
    take_orders(project, plan, bid)
    log.info(f"{day}: the orders in {paths[0]} now count as sent.")
