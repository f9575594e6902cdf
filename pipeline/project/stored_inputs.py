"""A day's inputs, read back from the store."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs, Scenario
from pipeline.day.outlook import Outlook
from pipeline.day.water_cuts import Cuts
from pipeline.portfolio.uncertainty import SCENARIO_KINDS
from pipeline.project.project import Project
from pipeline.project.traded import current_trades
from pipeline.store.cut_rows import cuts_from_rows

TABLE_OF_KIND = {
    "prices": "prices",
    "wind": "wind_forecasts",
    "solar": "solar_forecasts",
    "inflows": "river_flows",
    "series": "series",
}


def stored_inputs(project: Project, day: date, published: bool = False) -> DayInputs:
    """With the day's scenarios, if the portfolio has any. Measured state is not among these."""
    inputs, portfolio = stored_point_inputs(project, day, published), project.portfolio
    if not portfolio.uncertainty.sources:
        return inputs
    rows = project.store.inputs.read("scenario_members", day, published)
    courses = {
        key: course.tolist() for key, course in rows.groupby(["input", "member", "name"])["value"]
    }
    scenarios = []
    for row in project.store.inputs.read("scenarios", day, published).to_dict("records"):
        values: dict[str, dict[str, list[float]]] = {kind: {} for kind in SCENARIO_KINDS}
        for kind in portfolio.uncertainty.sources:
            for name in portfolio.input_names[kind]:
                values[kind][name] = courses.get((kind, row[f"{kind}_member"], name), [])
                if len(values[kind][name]) != inputs.timeline.count:
                    raise HeadraceError(
                        f"{project.store.path('scenarios', day)}: stored for other inputs or "
                        "another portfolio. Materialise scenarios again, or use headrace run."
                    )
        scenarios.append(
            Scenario(
                row["probability"],
                values["prices"].get(portfolio.market.zone, inputs.price_eur_mwh),
                inputs.inflow_m3s | values["inflows"],
                inputs.available_mw | values["wind"] | values["solar"],
            )
        )
    return inputs.over(scenarios)


def stored_point_inputs(project: Project, day: date, published: bool = False) -> DayInputs:
    inputs, portfolio = stored_detail(project, day, published), project.portfolio
    if portfolio.values_by_cuts:
        inputs = replace(inputs, water_cuts=_stored_cuts(project, day, published))
    if portfolio.has_outlook:
        inputs = replace(inputs, outlook=_stored_outlook(project, day, published))
    return inputs


def stored_detail(project: Project, day: date, published: bool = False) -> DayInputs:
    """Without what comes after it. It ends where the shortest series does."""
    portfolio = project.portfolio
    timeline = portfolio.timeline(day)
    by_name = partial(_by_name, project, timeline, published=published)
    groups = [
        by_name(
            "price_forecasts" if portfolio.forecasts else "prices",
            "zone",
            "price_eur_mwh",
            portfolio.input_names["prices"],
        ),
        stored_forecasts(project, day, "inflows", published),
        stored_forecasts(project, day, "wind", published)
        | stored_forecasts(project, day, "solar", published),
        stored_series(project, timeline, published),
    ]
    count = min([timeline.count, *(len(values) for group in groups for values in group.values())])
    if portfolio.has_outlook:
        count -= count % (60 // timeline.minutes)
    prices, inflows, available, series = (
        {name: values[:count] for name, values in group.items()} for group in groups
    )
    levels = []
    if portfolio.values_from_prices:
        stored = project.store.inputs.columns("price_levels", day, ["price_eur_mwh"], published)
        levels = stored["price_eur_mwh"].tolist()
    price_eur_mwh = prices.get(portfolio.market.zone, [0.0] * count)
    inputs = DayInputs(
        replace(timeline, count=count), price_eur_mwh, inflows, available, series, levels
    )
    if not portfolio.forecasts:
        return inputs
    paths = project.store.inputs.columns(
        "price_scenarios", day, ["member", "probability", "price_eur_mwh"], published
    )
    members = (paths["member"] == member for member in dict.fromkeys(paths["member"]))
    price_paths = [
        (paths["probability"][rows][0], paths["price_eur_mwh"][rows][:count].tolist())
        for rows in members
    ]
    return replace(inputs, price_paths=price_paths, as_of_s=portfolio.clocks.known_by_s(day))


def stored_forecasts(
    project: Project, day: date, kind: str, published: bool = False
) -> dict[str, list[float]]:
    """Of inflows, wind or solar: the day's own expected values, whatever its scenarios are."""
    portfolio = project.portfolio
    table, key, column, names = {
        "inflows": ("inflows", "reservoir", "flow_m3s", [*portfolio.reservoirs]),
        "wind": ("wind_power_distribution", "farm", "power_mw", [*portfolio.wind_farms]),
        "solar": ("solar_power", "farm", "power_mw", [*portfolio.solar_farms]),
    }[kind]
    return _by_name(project, portfolio.timeline(day), table, key, column, names, published)


def _stored_cuts(project: Project, day: date, published: bool) -> list[Cuts]:
    portfolio = project.portfolio
    rows = project.store.inputs.read("water_cuts", day, published)
    if set(rows["reservoir"]) != {*portfolio.valued_by("seasonal"), *portfolio.valued_by("given")}:
        raise HeadraceError(
            f"{project.store.path('water_cuts', day)}: stored for another portfolio. "
            "Materialise water_values again, or use headrace run."
        )
    return cuts_from_rows(rows)


def _stored_outlook(project: Project, day: date, published: bool) -> Outlook:
    portfolio, lookahead = project.portfolio, project.portfolio.lookahead
    rows = project.store.inputs.read("outlook", day, published)
    values = rows["value"].to_numpy()
    courses = {
        key: values[at].tolist() for key, at in rows.groupby(["input", "name"]).indices.items()
    }

    def course(kind: str, name: str) -> list[float]:
        if len(courses.get((kind, name), ())) != lookahead.hours:
            raise HeadraceError(
                f"{project.store.path('outlook', day)}: stored for another portfolio. "
                "Materialise water_values again, or use headrace run."
            )
        return courses[kind, name]

    return Outlook(
        course("prices", portfolio.market.zone),
        {name: course("inflows", name) for name in lookahead.reservoirs},
        {name: course("series", name) for name in portfolio.input_names["series"]},
        has_end_targets=not lookahead.is_default,
    )


def auction_inputs(project: Project, at_gate: DayInputs) -> DayInputs:
    """With the auction's stored prices, and the outages that are known at midnight."""
    timeline, price_eur_mwh = at_gate.timeline, at_gate.price_eur_mwh
    for zone in project.portfolio.input_names["prices"]:
        real = _by_name(project, timeline, "prices", "zone", "price_eur_mwh", [zone], False)[zone]
        price_eur_mwh = real[: timeline.kept] + price_eur_mwh[timeline.kept :]
    return replace(
        at_gate,
        price_eur_mwh=price_eur_mwh,
        scenarios=[],
        price_paths=[],
        as_of_s=int(timeline.edges_s[0]),
    )


def delivery_inputs(project: Project, at_gate: DayInputs) -> DayInputs:
    """The same with the volumes that the auction accepted, and the state measured at midnight."""
    timeline = at_gate.timeline
    now = current_trades(project, timeline, at_gate.trades)
    return replace(
        auction_inputs(project, at_gate),
        measured=project.measured.get(timeline.day, at_gate.measured),
        trades=replace(
            at_gate.trades, accepted_mw=now.accepted_mw, auction_files=now.auction_files
        ),
    )


def fallbacks(project: Project, day: date) -> str | None:
    """The kinds of input for which a fallback stands in."""
    tables = {"prices": "price_forecasts", "wind": "wind_forecasts", "solar": "solar_forecasts"}
    tables |= {"inflows": "river_flows", "series": "series"}
    used = [
        kind
        for kind, table in tables.items()
        if project.portfolio.inputs.of(kind).fallback
        and (origin := project.store.inputs.origin(table, day, published=False))
        and "fallback: " in origin[1]
    ]
    return ", ".join(used) or None


def stored_series(
    project: Project, timeline: Timeline, published: bool = False
) -> dict[str, list[float]]:
    names = project.portfolio.input_names["series"]
    return _by_name(project, timeline, "series", "name", "value", names, published)


def _by_name(
    project: Project,
    timeline: Timeline,
    table: str,
    key: str,
    column: str,
    names: Iterable[str],
    published: bool,
) -> dict[str, list[float]]:
    """The expected value in each interval."""
    if not names:
        return {}
    wanted = ["start_utc", "minutes", "probability", key, column]
    rows = project.store.inputs.columns(table, timeline.day, wanted, published)
    intervals, owners = timeline.interval_of(rows["start_utc"]), rows[key]
    weights = rows.get("probability", np.ones(len(owners)))
    fitting = (intervals >= 0) & (rows["minutes"] == timeline.minutes)
    values = weights * rows[column]
    expected = {}
    for name in names:
        chosen = fitting & (owners == name)
        coverage = np.bincount(intervals[chosen], weights[chosen], timeline.kept)
        if not ((np.abs(coverage - 1) <= 1.001e-5).all() and np.isfinite(values[chosen]).all()):
            raise HeadraceError(
                f"{project.store.path(table, timeline.day)}: it lacks {name}, or was stored for "
                "another portfolio. Materialise the assets upstream again, or use headrace run."
            )
        expected[name] = np.bincount(intervals[chosen], values[chosen]).tolist()
    return expected
