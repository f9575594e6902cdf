"""The top of the page: what a planner must know before the gate."""

from html import escape

import numpy as np
import pandas as pd

from pipeline.day.orders import Orders
from pipeline.planning.warnings import needs_inputs, plan_warnings
from pipeline.project.sent_orders import inputs_of
from pipeline.report.span import Span

_STAGES = {"bid": "Bid", "cleared": "Cleared", "replanned": "Re-planned"}


def tiles(span: Span) -> list[tuple[str, str, str]]:
    """A label, a figure and a remark each."""
    result, positions = span.last.result, span.last.tables["positions"]
    mwh = positions["bid_mw"] * positions["minutes"] / 60
    status = result["status"].replace("_", " ").capitalize()
    stage = f"{_STAGES[result['stage']]}, version {result['version']}"
    tiles = [
        ("Expected profit", f"{result['expected_profit_eur']:,.0f} EUR", stage),
        ("Status", status, f"gap {result['gap_eur']:,.0f} EUR"),
        (
            "Sales",
            f"{mwh.clip(lower=0).sum():,.0f} MWh",
            f"purchases {(-mwh).clip(lower=0).sum():,.0f} MWh",
        ),
        ("Water and energy left", f"{result['end_water_value_eur']:,.0f} EUR", "at midnight"),
    ]
    if len(span.days) > 1:
        eur = span.rows("SELECT sum(profit_eur) FROM daily_results WHERE $days").iat[0, 0]
        tiles.append(
            (f"Profit in {len(span.days)} days", f"{eur:,.0f} EUR", f"from {span.days[0]}")
        )
    return tiles


def warnings(span: Span) -> list[str]:
    inputs = inputs_of(span.project, span.last) if needs_inputs(span.last) else None
    lines = plan_warnings(span.portfolio, span.last, inputs)
    earlier = span.rows(
        "SELECT count(*) FILTER (status = 'time_limit'), count(*) FILTER (penalty_eur > 0), "
        "count(fallback), count(*) FILTER (max_overload_mw > 0) "
        "FROM daily_results WHERE $days AND NOT $last"
    ).iloc[0]
    whats = (
        "stopped at the time limit",
        "broke a soft limit",
        "used a fallback",
        "left a line overloaded",
    )
    return [f"{span.last.day}: {line}" for line in lines] + [
        f"Earlier days that {what}: {count}."
        for count, what in zip(earlier, whats, strict=True)
        if count
    ]


def bid_change(span: Span) -> str:
    """At the prices that the day is planned on."""
    rows = span.rows("FROM bid_versions WHERE $last ORDER BY version, start_utc, price_eur_mwh")
    versions = [version_rows for _, version_rows in rows.groupby("version")][-2:]
    if len(versions) < 2:
        return "This is the first version of the bid." if versions else "There is no bid."
    old, new = versions
    name = f"version {old['version'].iloc[0]}"
    columns = ["start_utc", "price_eur_mwh", "volume_mw"]
    profits = span.rows(
        f"FROM plan_versions WHERE $last AND version IN ({old['version'].iloc[0]}, "
        f"{new['version'].iloc[0]}) ORDER BY version"
    )
    money = f"The planned profit changed by {profits['profit_eur'].diff().iloc[-1]:+,.0f} EUR."
    if np.array_equal(old[columns], new[columns]):
        return f"The bid's curves are those of {name}. {money}"
    if old["minutes"].iloc[0] != new["minutes"].iloc[0]:
        return f"The bid has other intervals than {name}. {money}"
    timeline, prices = (
        span.portfolio.timeline(span.last.day),
        span.last.tables["positions"]["price_eur_mwh"],
    )
    before, after = (
        Orders.of(span.last.tables | {"bids": version_rows}, timeline).curves
        for version_rows in versions
    )
    change_mw = np.array([b.at(p) - a.at(p) for a, b, p in zip(before, after, prices, strict=True)])
    most = int(np.abs(change_mw).argmax())
    if abs(change_mw[most]) < 0.05:
        return f"The curves differ from {name}, but clear the same at the day's prices. {money}"
    return (
        f"Since {name}, the volume at the day's prices has changed in "
        f"{(abs(change_mw) >= 0.05).sum()} "
        f"intervals, most at {timeline.clock_times[most]:%H:%M} by {change_mw[most]:+,.1f} "
        f"MW. {money}"
    )


def table(rows: pd.DataFrame) -> str:
    """The first column names the row; the others are whole numbers."""
    head = "".join(f"<th>{escape(name)}</th>" for name in rows.columns)
    body = "".join(
        f"<tr><td>{escape(name)}</td>"
        + "".join("<td></td>" if pd.isna(n) else f"<td>{round(n):,}</td>" for n in figures)
        + "</tr>"
        for name, *figures in rows.itertuples(index=False)
    )
    return f"<table><tr>{head}</tr>{body}</table>"
