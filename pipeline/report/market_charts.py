"""Bids and money."""

from collections.abc import Iterator

import numpy as np

from pipeline.day.orders import Orders
from pipeline.report.charts import (
    BLUE,
    GREY,
    INK,
    RED,
    Chart,
    band,
    bars,
    figure,
    levels,
    numbers,
    over_time,
    steps,
)
from pipeline.report.span import Span

_PROFIT = """(
SELECT delivery_date, start_utc, start_local, minutes,
       coalesce(market_revenue_eur, 0) + imbalance_revenue_eur + contract_revenue_eur AS eur
FROM positions
UNION ALL SELECT delivery_date, start_utc, start_local, minutes, reserve_revenue_eur FROM reserves
UNION ALL SELECT delivery_date, start_utc, start_local, minutes,
                 -fuel_cost_eur - start_cost_eur - wear_cost_eur FROM schedule)"""


def bid(span: Span) -> Iterator[Chart]:
    plan, timeline = span.last, span.portfolio.timeline(span.last.day)
    curves = Orders.of(plan.tables, timeline).curves
    if not curves:
        return
    positions = plan.tables["positions"].assign(
        time=lambda frame: frame["start_local"], hours=timeline.hours
    )
    if all(np.ptp(curve.volumes_mw) == 0 for curve in curves):
        rows = positions.assign(mw=[curve.volumes_mw[0] for curve in curves])
        fixed = figure(
            [bars(rows, "mw", "Volume", GREY)], "Local time", "Sale (MW)", showlegend=False
        )
        yield Chart(
            f"Bid for {plan.day}", fixed, "Fixed volumes, at any price. Purchases are below zero."
        )
        return
    prices = positions["price_eur_mwh"]
    margin = max(np.ptp(prices) / 2, 40)
    traces = []
    for t, curve in enumerate(curves):
        shown = t in range(timeline.kept // 8, timeline.kept, timeline.kept // 4)
        nth = t // (timeline.kept // 4) % 4
        traces.append(
            {
                "x": curve.prices_eur_mwh.tolist(),
                "y": curve.volumes_mw.tolist(),
                "name": f"{timeline.clock_times[t]:%H:%M}",
                "mode": "lines",
                "showlegend": shown,
                "zorder": int(shown),
                "line": {"color": INK, "width": 2, "dash": ("solid", "dash", "dot", "dashdot")[nth]}
                if shown
                else {"color": "#cfd6dd", "width": 1},
            }
        )
    drawn = figure(traces, "Price (EUR/MWh)", "Sale (MW)", hovermode="closest")
    drawn["layout"]["xaxis"]["range"] = [prices.min() - margin, prices.max() + margin]
    note = "A curve for each interval; point at one for its time. Purchases are below zero."
    yield Chart(f"Bid curves for {plan.day}", drawn, note)


def forecast(span: Span) -> Iterator[Chart]:
    rows = span.series(
        "price_forecasts", eur="avg(price_eur_mwh)", low="avg(q10_eur_mwh)", high="avg(q90_eur_mwh)"
    )
    if len(rows):
        traces = [
            *band(rows, "low", "high", "10 % to 90 %", GREY),
            steps(rows, "eur", "Forecast", GREY),
        ]
        traces.append(steps(span.series("prices", eur="avg(price_eur_mwh)"), "eur", "Auction", INK))
        yield Chart("Price forecast", over_time(span, traces, "Price (EUR/MWh)"))


def profit(span: Span) -> Iterator[Chart]:
    rows = span.series(_PROFIT, eur_h="sum(eur * 60 / minutes)")
    rows = rows.assign(eur=rows["eur_h"] * rows["hours"]).assign(
        total=lambda frame: frame["eur"].cumsum()
    )
    traces = [
        bars(rows, "eur", "Profit", GREY),
        levels(rows, "total", "Cumulative", INK, yaxis="y2"),
    ]
    unit = f"Profit per {span.period} (EUR)"
    yield Chart(
        "Profit",
        over_time(span, traces, unit, "Cumulative (EUR)"),
        "Of the plan under the expected inputs, without water value and any cost of spill.",
    )


def scenarios(span: Span) -> Iterator[Chart]:
    rows = span.rows("FROM scenario_profits WHERE $last ORDER BY profit_eur")
    if len(rows):
        trace = {"x": numbers(rows["profit_eur"]), "y": numbers(100 * rows["probability"].cumsum())}
        line = {"mode": "lines", "line": {"shape": "hv", "color": INK}, "name": "Scenarios"}
        drawn = figure(
            [trace | line], "Profit (EUR)", "Chance of this or less (%)", showlegend=False
        )
        yield Chart(f"Profit in {len(rows)} scenarios for {span.last.day}", drawn)


def settlement(span: Span) -> Iterator[Chart]:
    rows = span.rows("FROM profits WHERE $days ORDER BY delivery_date")
    if rows["cleared_profit_eur"].notna().any():
        days = rows["delivery_date"].dt.strftime("%Y-%m-%d").tolist()
        traces = [
            {
                "type": "scatter" if span.by_day else "bar",
                "x": days,
                "y": numbers(rows[f"{stage}_profit_eur"]),
                "name": stage.title(),
                "marker": {"color": colour},
            }
            for stage, colour in (("planned", "#cfd6dd"), ("cleared", GREY), ("settled", INK))
        ]
        drawn = figure(traces, "Day", "Profit (EUR)", barmode="group")
        drawn["layout"]["xaxis"]["type"] = "date" if span.by_day else "category"
        yield Chart("Planned, cleared and settled", drawn)


def backtest(span: Span) -> Iterator[Chart]:
    rows = span.rows(
        "SELECT *, profit_eur + water_change_eur AS eur FROM backtest WHERE $days ORDER BY "
        "delivery_date"
    )
    if len(rows):
        sums = rows.pivot(index="delivery_date", columns="strategy", values="eur").cumsum()
        best = "foresight" if "foresight" in sums else sums.iloc[-1].idxmax()
        looks = {"last_week": (RED, "dot"), "forecast": (GREY, "dash"), "curves": (BLUE, "solid")}
        traces = [
            {
                "x": sums.index.strftime("%Y-%m-%d").tolist(),
                "y": numbers(sums[best] - sums[name]),
                "name": name,
                "line": dict(zip(("color", "dash"), looks.get(name, (INK, "solid")), strict=True)),
            }
            for name in sums
        ]
        note = f"Profit and change in water value, against {best}. Lower is better."
        drawn = figure(traces, "Day", "Cumulative loss (EUR)")
        drawn["layout"]["xaxis"]["type"] = "date" if span.by_day else "category"
        yield Chart("Backtest", drawn, note)
