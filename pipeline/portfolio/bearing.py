"""The part of a portfolio that bears on one day."""

from datetime import date
from typing import Any

from pipeline.basics.timeline import Timeline
from pipeline.portfolio.carried_on import SOLVER_KEYS
from pipeline.portfolio.history import first_names, with_names
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import ByDate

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
# A day that is stored keeps these, whatever later days have.
_KEPT = {"zone", "timezone", "day_timezone", "interval_minutes"}


def written_for(portfolio: Portfolio, day: date, case_digest: str | None) -> dict[str, Any]:
    """What stored digests are taken of. Defaults are left out, so a new key changes nothing."""
    timeline = portfolio.whole_timeline(day)
    tree = portfolio.model_dump(mode="json", exclude=_IDLE, exclude_defaults=True)
    tree["outages"] = outages_on(portfolio, timeline)
    local = Timeline.of_day(day, timeline.clock_timezone, timeline.minutes)
    if (local.edges_s[0], local.kept) != (timeline.edges_s[0], timeline.kept):
        tree["day_start_s"] = int(timeline.edges_s[0])
    tree["case"] = case_digest
    tree["has_outlook"] = portfolio.has_outlook
    tree = with_names(tree, first_names(portfolio), portfolio.not_built(day))
    return {key: part for key, part in tree.items() if part}


def would_plan_alike(then: Portfolio, now: Portfolio, day: date) -> bool:
    """Whether the two differ only in solver settings, in later days, or in what a day keeps."""
    timeline = then.whole_timeline(day)
    return _in_force(then, timeline) == _in_force(now, timeline)


def plants_differ(then: Portfolio, now: Portfolio, day: date) -> bool:
    """The same, with the outages left out."""
    timeline, none = then.whole_timeline(day), {"outages": None}
    return _in_force(then, timeline) | none != _in_force(now, timeline) | none


def keeps_market(then: Portfolio, now: Portfolio) -> bool:
    return then.market.model_dump(include=_KEPT) == now.market.model_dump(include=_KEPT)


def outages_differ(then: Portfolio, now: Portfolio, day: date) -> bool:
    timeline = then.whole_timeline(day)
    listed = [sorted(map(repr, outages_on(portfolio, timeline))) for portfolio in (then, now)]
    return listed[0] != listed[1]


def outages_on(portfolio: Portfolio, timeline: Timeline) -> list[dict[str, Any]]:
    return [
        outage.model_dump(mode="json", exclude_defaults=True)
        for outage in portfolio.outages
        if (span_s := outage.span_s(timeline.clock_timezone))[0] < timeline.edges_s[-1]
        and span_s[1] > timeline.edges_s[0]
    ]


def _in_force(portfolio: Portfolio, timeline: Timeline) -> dict[str, Any]:
    days = sorted({start.date() for start in timeline.starts_local})
    idle = _IDLE | {"market": _KEPT, "planning": set(SOLVER_KEYS)}
    tree = _on_days(portfolio.model_dump(mode="json", exclude=idle), days)
    tree["outages"] = outages_on(portfolio, timeline)
    tree["has_outlook"] = portfolio.has_outlook
    tree["contracts"] = {name: c for name, c in tree["contracts"].items() if c["mw"] != 0}
    unbuilt = portfolio.not_built(days[-1])
    tree["commissioned"] = {
        name: first
        for name, first in portfolio.commissioned.items()
        if days[0] < first and name not in unbuilt
    }
    return with_names(tree, first_names(portfolio), unbuilt)


def _on_days(tree: Any, days: list[date]) -> Any:
    """With each `by_date` replaced by its values on these days: one, if they are all the same."""
    if isinstance(tree, list):
        return [_on_days(item, days) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if tree.keys() == {"by_date"}:
        values = [ByDate.model_construct(by_date=tree["by_date"]).on(day) for day in days]
        return values[0] if len(set(values)) == 1 else {"by_date": values}
    return {key: _on_days(part, days) for key, part in tree.items()}
