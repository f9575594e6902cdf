"""Figures as Plotly reads them."""

from html import escape
from typing import Any, NamedTuple

import pandas as pd

from pipeline.report.span import Span

Trace = dict[str, Any]
INK, GREY, BLUE, RED = "#1f2933", "#8a94a0", "#0072B2", "#D55E00"


class Chart(NamedTuple):
    title: str
    figure: dict[str, Any]
    note: str = ""
    small: bool = False


def text(name: str) -> str:
    """Plotly reads some HTML in labels."""
    return escape(name, quote=False)


def numbers(values: pd.Series) -> list[float | None]:
    return [None if pd.isna(value) else round(float(value), 3) for value in values]


def _times(times: pd.Series) -> list[str]:
    return times.dt.strftime("%Y-%m-%d %H:%M").tolist()


def _ends(rows: pd.DataFrame) -> pd.Series:
    return rows["time"] + pd.to_timedelta(rows["hours"], "h")


def steps(
    rows: pd.DataFrame, column: str, name: str, colour: str, dash: str = "solid", **more: Any
) -> Trace:
    """A value that holds through its interval."""
    values = numbers(rows[column])
    return {
        "x": _times(rows["time"]) + _times(_ends(rows[-1:])),
        "y": values + values[-1:],
        "name": text(name),
        "mode": "lines",
        "line": {"shape": "hv", "color": colour, "dash": dash, "width": 1.8},
    } | more


def levels(
    rows: pd.DataFrame, column: str, name: str, colour: str, dash: str = "solid", **more: Any
) -> Trace:
    """A value at its interval's end."""
    line = {"color": colour, "dash": dash, "width": 2}
    trace = {"x": _times(_ends(rows)), "y": numbers(rows[column]), "name": text(name)}
    return trace | {"mode": "lines", "line": line} | more


def bars(rows: pd.DataFrame, column: str, name: str, colour: str, pattern: str = "") -> Trace:
    return {
        "type": "bar",
        "x": _times(rows["time"]),
        "y": numbers(rows[column]),
        "offset": 0,
        "width": (rows["hours"] * 3.6e6).round().tolist(),
        "name": text(name),
        "marker": {"color": colour, "pattern": {"shape": pattern}, "line": {"width": 0}},
    }


def plant_bars(span: Span, rows: pd.DataFrame, column: str) -> list[Trace]:
    return [
        bars(plant_rows, column, n, span.colour(n), span.pattern(n))
        for n, plant_rows in span.by_plant(rows)
    ]


def band(rows: pd.DataFrame, low: str, high: str, name: str, colour: str) -> list[Trace]:
    edge: Trace = {"line": {"shape": "hv", "width": 0, "color": colour}, "legendgroup": text(name)}
    return [
        steps(rows, low, name, colour, showlegend=False, **edge),
        steps(rows, high, name, colour, fill="tonexty", fillcolor=f"{colour}38", **edge),
    ]


def figure(
    traces: list[Trace], x: str, y: str, y2: str | None = None, **layout: Any
) -> dict[str, Any]:
    def axis(title: str) -> dict[str, Any]:
        return {
            "title": {"text": title},
            "gridcolor": "#e9edf1",
            "automargin": True,
            "exponentformat": "none",
            "separatethousands": True,
        }

    right = {
        "overlaying": "y",
        "side": "right",
        "showgrid": False,
        "zeroline": False,
        "tickmode": "auto",
    }
    usual = {
        "xaxis": axis(x),
        "yaxis": axis(y),
        "barmode": "relative",
        "hovermode": "x unified",
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "margin": {"t": 10, "l": 60, "r": 20, "b": 40},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
    }
    return {"data": traces, "layout": usual | ({"yaxis2": axis(y2) | right} if y2 else {}) | layout}


def over_time(span: Span, traces: list[Trace], y: str, y2: str | None = None) -> dict[str, Any]:
    unit = "Day" if span.by_day else "Local time"
    return figure(traces, f"{unit} ({span.portfolio.market.timezone})", y, y2)
