"""What the plants do."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.day.inputs import DayInputs
from pipeline.portfolio.levels import LevelSeries
from pipeline.portfolio.profiles import SeriesName
from pipeline.report.charts import (
    BLUE,
    GREY,
    INK,
    RED,
    Chart,
    Trace,
    band,
    bars,
    levels,
    over_time,
    plant_bars,
    steps,
)
from pipeline.report.span import Span

_MOST_SMALL_CHARTS = 24
# What the day was planned on: its wind scenarios if it has any, or else the distribution.
_WIND = """(
WITH drawn AS (
    SELECT delivery_date, start_utc, start_local, minutes, name, probability, value
    FROM scenario_members JOIN scenarios USING (delivery_date)
    WHERE input = 'wind' AND member = wind_member AND $days
), possible AS (
    SELECT delivery_date, start_utc, start_local, minutes, farm, probability, power_mw
    FROM wind_power_distribution
    WHERE $days AND delivery_date NOT IN (SELECT delivery_date FROM drawn)
    UNION ALL FROM drawn
)
SELECT *, sum(probability) OVER (PARTITION BY start_utc, farm ORDER BY power_mw) AS below
FROM possible)"""


def production(span: Span) -> Iterator[Chart]:
    # Apart, so that a day's pumping does not cancel its output.
    production = span.series(
        "schedule", "plant", mw="sum(greatest(power_mw, 0))", taken="sum(least(power_mw, 0))"
    )
    traces = [
        trace | {"legendgroup": trace["name"]} for trace in plant_bars(span, production, "mw")
    ]
    traces += [
        trace | {"legendgroup": trace["name"], "showlegend": False}
        for trace in plant_bars(span, production[production["taken"] < 0], "taken")
    ]
    priced = span.portfolio.planning.prices != "none"
    column, name = (
        ("price_eur_mwh", "Price") if priced else ("marginal_cost_eur_mwh", "Marginal cost")
    )
    traces.append(
        steps(span.series("positions", eur=f"avg({column})"), "eur", name, INK, yaxis="y2")
    )
    note = "Pumping and charging are below zero."
    if span.portfolio.forecasts:
        note += " Until a day is cleared, its price is the forecast."
    yield Chart(
        "Production and price", over_time(span, traces, "Power (MW)", f"{name} (EUR/MWh)"), note
    )


def stores(span: Span) -> Iterator[Chart]:
    rows = span.series(
        "reservoir_levels",
        "reservoir",
        hm3="avg(volume_hm3)",
        m="avg(level_m)",
        eur="avg(water_value_eur_he)",
    )
    groups = dict(iter(rows.groupby("key")))
    for name in list(dict.fromkeys([*span.portfolio.reservoirs, *groups]))[:_MOST_SMALL_CHARTS]:
        reservoir_rows = groups[name].round({"eur": 2})
        traces = [levels(reservoir_rows, "hm3", "Volume", BLUE)]
        for key in ("min_hm3", "max_hm3"):
            limit = reservoir_rows.assign(hm3=_limit_hm3(span, name, key, reservoir_rows))
            shown: Trace = {"legendgroup": "limits", "showlegend": key == "max_hm3"}
            traces.append(steps(limit, "hm3", "Limits", GREY, "dash", **shown))
        traces.append(steps(reservoir_rows, "eur", "Marginal water value", RED, "dot", yaxis="y2"))
        figure = over_time(span, traces, "Volume (hm³)", "Water value (EUR/HE)")
        # With headroom, so that it does not lie on the upper limit.
        figure["layout"]["yaxis2"]["range"] = [
            min(1.4 * reservoir_rows["eur"].min(), 0),
            max(1.4 * reservoir_rows["eur"].max(), 0.01),
        ]
        yield Chart(f"Reservoir {name}", figure, small=True)
        yield from _level(span, name, reservoir_rows)
    rows = span.series("battery_levels", "battery", mwh="avg(energy_mwh)")
    if len(rows):
        traces = [
            levels(battery_rows, "mwh", n, span.colour(n))
            for n, battery_rows in span.by_plant(rows)
        ]
        yield Chart("Stored energy", over_time(span, traces, "Energy (MWh)"), small=True)


def _level(span: Span, name: str, rows: pd.DataFrame) -> Iterator[Chart]:
    curve = getattr(span.portfolio.reservoirs.get(name), "level_curve", None)
    if curve and rows["m"].notna().any():
        traces = [levels(rows, "m", "Level", BLUE)]
        for key in ("min_hm3", "max_hm3"):
            limit = rows.assign(m=curve.levels_m(_limit_hm3(span, name, key, rows)))
            shown: Trace = {"legendgroup": "limits", "showlegend": key == "max_hm3"}
            traces.append(steps(limit, "m", "Limits", GREY, "dash", **shown))
        figure = over_time(span, traces, "Level (m)")
        figure["layout"]["yaxis"]["rangemode"] = "normal"
        yield Chart(f"Level of {name}", figure, small=True)


def _limit_hm3(span: Span, name: str, key: str, rows: pd.DataFrame) -> np.ndarray:
    """As the last day's portfolio has it."""
    profile = getattr(span.portfolio.reservoirs.get(name), key, None)
    if isinstance(profile, SeriesName):
        given = span.series("series", "name", value="avg(value)")
        given = given[given["key"] == profile.series].set_index("time")["value"]
        values = given.reindex(rows["time"]).to_numpy()
        return profile.curve.volumes_hm3(values) if isinstance(profile, LevelSeries) else values
    if profile is None or isinstance(profile, float):
        return np.full(len(rows), np.nan if profile is None else profile)
    parts = []
    for day in span.days:
        timeline = span.portfolio.timeline(day)
        times = pd.DatetimeIndex([t.replace(tzinfo=None) for t in timeline.clock_times])
        values = pd.Series(
            DayInputs(timeline, []).profile(profile), times.normalize() if span.by_day else times
        )
        parts.append(values[: timeline.kept])
    return pd.concat(parts).groupby(level=0).mean().reindex(rows["time"]).to_numpy()


def wind(span: Span) -> Iterator[Chart]:
    rows = span.series(
        _WIND,
        "farm",
        mean="sum(power_mw * probability)",
        low="min(power_mw) FILTER (below >= 0.1)",
        high="min(power_mw) FILTER (below >= 0.9)",
    )
    planned = span.series("schedule", "plant", "kind = 'wind'", mw="sum(power_mw)")
    for name, farm_rows in span.by_plant(rows)[:_MOST_SMALL_CHARTS]:
        traces = band(farm_rows, "low", "high", "10 % to 90 %", span.colour(name))
        traces.append(steps(farm_rows, "mean", "Expected", span.colour(name)))
        traces.append(steps(planned[planned["key"] == name], "mw", "Planned", INK, "dot"))
        yield Chart(f"Wind at {name}", over_time(span, traces, "Power (MW)"), small=True)


def thermal(span: Span) -> Iterator[Chart]:
    rows = span.series(
        "schedule",
        "plant",
        "kind = 'thermal'",
        fuel="sum(fuel_cost_eur * 60 / minutes)",
        start="sum(start_cost_eur * 60 / minutes)",
    )
    if len(rows):
        rows = rows.assign(fuel=rows["fuel"] * rows["hours"], start=rows["start"] * rows["hours"])
        starts = rows.groupby("time", as_index=False).agg({"start": "sum", "hours": "max"})
        traces = [*plant_bars(span, rows, "fuel"), bars(starts, "start", "Starts", INK)]
        counts = span.rows(
            "SELECT plant, sum(starts) AS n FROM unit_operation WHERE $days GROUP BY 1 ORDER BY 1"
        )
        note = ", ".join(
            f"{name} {n:.0f}" for name, n in counts.to_numpy() if name in set(rows["key"])
        )
        yield Chart("Thermal costs", over_time(span, traces, "Cost (EUR)"), f"Starts: {note}.")


def reserves(span: Span) -> Iterator[Chart]:
    rows = span.series("reserves", "[product, plant]", mw="sum(reserve_mw)")
    if len(rows):
        rows = rows.assign(product=rows["key"].str[0], key=rows["key"].str[1])
        for product, product_rows in rows.groupby("product"):
            figure = over_time(span, plant_bars(span, product_rows, "mw"), "Reserve (MW)")
            yield Chart(f"Reserve {product}", figure, small=True)


def lines(span: Span) -> Iterator[Chart]:
    rows = span.series(
        "line_flows",
        "line || coalesce(', if ' || outage || ' trips', '')",
        before="avg(direction * flow_before_mw)",
        after="avg(direction * flow_after_mw)",
        most="avg(limit_mw)",
    )
    worst = (rows["before"] - rows["most"]).groupby(rows["key"]).max().nlargest(4)
    for name in worst.index:
        limit_rows = rows[rows["key"] == name]
        traces = [
            steps(limit_rows, "before", "Before", RED, "dot"),
            steps(limit_rows, "after", "After", BLUE),
        ]
        traces.append(steps(limit_rows, "most", "Limit", INK, "dash"))
        note = "The flow that wind exceeds only at the line's risk, towards the nearer limit."
        yield Chart(f"Flow on {name}", over_time(span, traces, "Flow (MW)"), note, len(worst) > 1)
    if span.rows("FROM daily_results WHERE $days AND redispatched").size:
        moves = span.series("redispatch", "plant", mw="sum(change_mw)")
        yield Chart("Re-dispatch", over_time(span, plant_bars(span, moves, "mw"), "Change (MW)"))
