"""Puts the page together. It holds its own charting library, and may fetch nothing."""

import json
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template

from pipeline.project.stored_inputs import stored_inputs
from pipeline.report import market_charts, plant_charts
from pipeline.report.charts import Chart
from pipeline.report.reasons import reasons
from pipeline.report.river import river_svg
from pipeline.report.span import Span
from pipeline.report.summary import bid_change, table, tiles, warnings

_CHARTS = (
    market_charts.bid,
    market_charts.forecast,
    plant_charts.stores,
    plant_charts.wind,
    plant_charts.thermal,
    market_charts.profit,
    market_charts.scenarios,
    plant_charts.reserves,
    plant_charts.lines,
    market_charts.settlement,
    market_charts.backtest,
)
_PLANTS = """
SELECT plant AS "Plant", sum(net_mwh) AS "Net energy (MWh)",
       sum(energy_value_eur) AS "Its value (EUR)", sum(reserve_revenue_eur) AS "Reserve (EUR)",
       sum(cost_eur) AS "Costs (EUR)", sum(profit_eur) AS "Profit (EUR)"
FROM plant_profits WHERE $days GROUP BY 1 ORDER BY 1"""
_BLOCKS = """
SELECT if(link = 'linked', parent || ', linked hours', block) AS "Block",
       sum(price_eur_mwh * volume_mw) / sum(volume_mw) AS "Mean price (EUR/MWh)",
       sum(volume_mw * minutes / 60) AS "Sale (MWh)"
FROM block_orders WHERE $last GROUP BY 1 ORDER BY 1"""


def page(span: Span) -> str:
    plan, figures = span.last, []

    def drawn(charts: Iterable[Chart]) -> str:
        parts = []
        for chart in charts:
            figures.append(chart.figure)
            parts.append(_card(chart.title, '<div class="chart"></div>', chart.note, chart.small))
        return "".join(parts)

    inputs = plan.inputs or stored_inputs(span.project, plan.day, published=True)
    cards = [
        drawn(plant_charts.production(span)),
        _card(f"Why, on {plan.day}", _items(reasons(span.portfolio, inputs, plan))),
        *(f'<div class="group">{drawn(make(span))}</div>' for make in _CHARTS),
        _card(
            "By plant", table(span.rows(_PLANTS)), "Without contracts, imbalance and water value."
        ),
    ]
    if len(plan.tables["block_orders"]):
        cards.append(_card(f"Block orders for {plan.day}", table(span.rows(_BLOCKS))))
    if span.portfolio.reservoirs:
        cards.append(
            _card(
                "The river", river_svg(span), f"Volumes at the end of {plan.day}. 1 HE is 3,600 m³."
            )
        )
    cautions, first = warnings(span), span.days[0]
    means = {"week": ", as weekly means", "day": ", as daily means", "interval": ""}[span.period]
    return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(f"{span.name}: {plan.day:%A} {plan.day}"),
        scope=escape(f"Bidding zone {span.portfolio.market.zone}")
        + (f". Charts run from {first}{means}." if first != plan.day else ""),
        tiles="".join(
            f"<div><span>{a}</span><b>{b}</b><span>{c}</span></div>" for a, b, c in tiles(span)
        ),
        warnings=f'<div class="warn">{_items(cautions)}</div>' if cautions else "",
        change=("" if cautions else "No warnings. ") + escape(bid_change(span)),
        cards="".join(cards),
        figures=json.dumps(figures, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
    )


def _items(lines: list[str]) -> str:
    return (
        "<ul>"
        + "".join(
            f"<li>{escape(line)}</li>" for line in lines or ["Every plant follows the price."]
        )
        + "</ul>"
    )


def _card(title: str, body: str, note: str = "", small: bool = False) -> str:
    remark = f"<p>{escape(note)}</p>" if note else ""
    return (
        "<section "
        f'class="{"small" if small else ""}"><h2>{escape(title)}</h2>{remark}{body}</section>'
    )
