"""What a published day was made from."""

import hashlib
import json
import time
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache
from importlib.metadata import version

import pandas as pd

from pipeline.basics.columns import columns_of
from pipeline.basics.timeline import local_label
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import CHECKED_ORIGIN, GIVEN_ORIGIN
from pipeline.day.outlook import OUTLOOK_ORIGIN
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.day.water_cuts import WATER_ORIGIN
from pipeline.portfolio.bearing import written_for
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.project.stored_days import GATE_ORIGIN
from pipeline.project.stored_inputs import TABLE_OF_KIND, fallbacks

HISTORY_ORIGIN = "price history"
# By origin, a digest and its sources.
_Origins = dict[str, tuple[str, str]]


# A project reads its portfolio once. A day asks for this when it is drafted and when published.
@lru_cache(maxsize=1)
def portfolio_digest(project: Project, day: date) -> str:
    flow = project.power_flow
    tree = written_for(project.portfolio, day, flow.digest if flow else None)
    return hashlib.sha256(json.dumps(tree, sort_keys=True).encode()).hexdigest()[:16]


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


def digests_of(plan: DayPlan) -> dict[str, str]:
    return {origin: digest for origin, (digest, _) in _origins(plan).items()}


def as_new_bid(project: Project, plan: DayPlan) -> DayPlan:
    """With the provenance of the newest stored inputs."""
    store, day, portfolio = project.store, plan.day, project.portfolio
    origins = _portfolio(project, day)
    for kind, table in (TABLE_OF_KIND | {"price_forecasts": "price_forecasts"}).items():
        after_the_bid = kind == "prices" and portfolio.forecasts
        if portfolio.names_in(kind) and not after_the_bid:
            origin = store.inputs.origin(table, day, published=False)
            origins |= {kind: origin} if origin else {}
    if portfolio.forecasts or portfolio.values_from_prices:
        table = "price_scenarios" if portfolio.forecasts else "price_levels"
        origins[HISTORY_ORIGIN] = store.inputs.digest(table, day), "inputs/prices/"
    if portfolio.values_by_cuts:
        origins[WATER_ORIGIN] = store.inputs.digest("water_cuts", day), _water_sources(portfolio)
    elif len(portfolio.valued_by("auto")) > 1:
        origins[WATER_ORIGIN] = "", "auto, by all that is stored above each plant"
    if portfolio.has_outlook:
        origins[OUTLOOK_ORIGIN] = store.inputs.digest("outlook", day), "inputs/"
    clocks = portfolio.clocks
    if day not in clocks.stored.noon_gate:
        origins[GATE_ORIGIN] = "", local_label(clocks.gate_s(day), clocks.market.timezone)
    origins[CHECKED_ORIGIN] = "", "checked against the exchange's rules"
    return _with_origins(plan, origins)


def _water_sources(portfolio: Portfolio) -> str:
    folders = ["inflows", "prices", "forward_prices"] if portfolio.valued_by("seasonal") else []
    folders += ["water_values"] if portfolio.valued_by("given") else []
    return ", ".join(f"inputs/{folder}/" for folder in folders)


def as_later_version(project: Project, plan: DayPlan, earlier: DayPlan) -> DayPlan:
    """With the provenance of `earlier`, and the auction's prices if it is made on them."""
    origins = _origins(earlier) | _portfolio(project, plan.day)
    if plan.result["stage"] != "bid" and project.portfolio.input_names["prices"]:
        prices = project.store.inputs.origin("prices", plan.day, published=False)
        origins |= {"prices": prices} if prices else {}
    return _with_origins(plan, origins)


def with_given_orders(plan: DayPlan, sources: str) -> DayPlan:
    origins = {origin: row for origin, row in _origins(plan).items() if origin != CHECKED_ORIGIN}
    return _with_origins(plan, origins | {GIVEN_ORIGIN: ("", sources)})


def _portfolio(project: Project, day: date) -> _Origins:
    copy = project.store.keep_portfolio(project.portfolio_bytes)
    return {"portfolio": (portfolio_digest(project, day), copy)}


def _origins(plan: DayPlan) -> _Origins:
    columns = columns_of(plan.tables["provenance"], ["origin", "digest", "sources"]).values()
    return {origin: (digest, sources) for origin, digest, sources in zip(*columns, strict=True)}


def _with_origins(plan: DayPlan, origins: _Origins) -> DayPlan:
    frame = pd.DataFrame(
        {
            "origin": list(origins),
            "digest": [digest for digest, _ in origins.values()],
            "sources": [sources for _, sources in origins.values()],
            "headrace_version": _version(),
            "published_utc": pd.Timestamp(int(time.time()), unit="s", tz="UTC"),
        }
    )
    return replace(plan, tables=plan.tables | {"provenance": frame})


@cache
def _version() -> str:
    return version("headrace")
