"""What a published day was made from."""

import hashlib
import json
from dataclasses import replace
from datetime import date
from functools import cache
from importlib.metadata import version

import pandas as pd

from pipeline.basics.timeline import Timeline, local_label
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import CHECKED_ORIGIN
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.portfolio.history import first_names, with_names
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.project.stored_days import GATE_ORIGIN
from pipeline.project.stored_inputs import TABLE_OF_KIND, fallbacks
from pipeline.store.folder import RESULTS

# These change no plan, or show in the inputs' own digests.
_IDLE: dict = {
    "format": True,
    "inputs": True,
    "services": True,
    "outages": True,
    "commissioned": True,
    "renamed": True,
    "market": {"day_timezone"},
    "planning": {"alert_minutes", "effort", "run_at", "time_limit_seconds"},
    "bidding": {"exchange_portfolio", "exchange_area"},
}


def portfolio_digest(project: Project, day: date) -> str:
    """Of what bears on this day. Defaults are left out, so that a new key changes nothing."""
    portfolio: Portfolio = project.portfolio
    timeline, tree = (
        portfolio.timeline(day),
        portfolio.model_dump(mode="json", exclude=_IDLE, exclude_defaults=True),
    )
    tree["outages"] = [
        outage.model_dump(mode="json", exclude_defaults=True)
        for outage in portfolio.outages
        if (span_s := outage.span_s(timeline.clock_timezone))[0] < timeline.edges_s[-1]
        and span_s[1] > timeline.edges_s[0]
    ]
    local = Timeline.of_day(day, timeline.clock_timezone, timeline.minutes)
    if (local.edges_s[0], local.kept) != (timeline.edges_s[0], timeline.kept):
        tree["day_start_s"] = int(timeline.edges_s[0])
    tree["case"] = project.power_flow and project.power_flow.digest
    tree = with_names(tree, first_names(portfolio), portfolio.not_built(day))
    text = json.dumps({key: part for key, part in tree.items() if part}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def draft_digest(project: Project, inputs: DayInputs, opening_state: State | None) -> str:
    """Of all that a bid is made from."""
    day = inputs.timeline.day
    spread = project.portfolio.network and project.store.inputs.origin("wind_forecasts", day, False)
    made_from = (
        _version(),
        portfolio_digest(project, day),
        fallbacks(project, day),
        spread,
        inputs,
        opening_state,
    )
    return hashlib.sha256(repr(made_from).encode()).hexdigest()


def with_provenance(project: Project, plan: DayPlan) -> DayPlan:
    store, day, is_bid = project.store, plan.day, plan.result["stage"] == "bid"
    rows = [
        ("portfolio", portfolio_digest(project, day), store.keep_portfolio(project.portfolio_bytes))
    ]
    for kind, table in (TABLE_OF_KIND | {"price_forecasts": "price_forecasts"}).items():
        after_the_bid = kind == "prices" and is_bid and project.portfolio.forecasts
        if project.portfolio.names_in(kind) and not after_the_bid:
            origin = store.inputs.origin(table, day, published=not is_bid and kind != "prices")
            rows += [(kind, *origin)] if origin else []
    clocks = project.portfolio.clocks
    if day not in clocks.stored.noon_gate:
        rows.append((GATE_ORIGIN, "", local_label(clocks.gate_s(day), clocks.market.timezone)))
    if is_bid or _orders_were_checked(project, day):
        rows.append((CHECKED_ORIGIN, "", "checked against the exchange's rules"))
    frame = pd.DataFrame(rows, columns=["origin", "digest", "sources"]).assign(
        headrace_version=_version(), published_utc=pd.Timestamp.now("UTC").floor("s")
    )
    return replace(plan, tables=plan.tables | {"provenance": frame})


def _orders_were_checked(project: Project, day: date) -> bool:
    """Of the published version, and under the portfolio as it is now."""
    rows = project.store.plans.read(RESULTS, day).tables["provenance"]
    digests = dict(rows[["origin", "digest"]].to_numpy())
    return CHECKED_ORIGIN in digests and digests["portfolio"] == portfolio_digest(project, day)


def planned_with(project: Project, plan: DayPlan) -> Project:
    """The project under the portfolio that this day was published with."""
    rows = plan.tables["provenance"]
    return project.under(rows.loc[rows["origin"] == "portfolio", "sources"].iloc[0])


@cache
def _version() -> str:
    return version("headrace")
