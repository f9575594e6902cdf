"""What was measured on a delivered day, and its settlement by that."""

import hashlib
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.derive.averages import interval_means
from pipeline.portfolio.bearing import outages_on
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.wind import ForecastError
from pipeline.project.day_facts import measured_feed, with_facts
from pipeline.project.kept_portfolio import KeptProject
from pipeline.project.scenario_sources import expected_values
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues
from pipeline.trading.settlement import settle

_AWAITED_KINDS = ("measured_wind", "measured_solar", "measured_inflows", "imbalance_prices")


class Settlement(NamedTuple):
    by_interval: pd.DataFrame
    figures: dict[str, float]


class Measurements:
    """A series that has any value at all is waited for; one that has none is taken as planned.

    Meter values, readings and intraday trades are taken as they come, once the day is over.
    """

    def __init__(self, kept: KeptProject, plan: DayPlan) -> None:
        assert plan.inputs is not None
        self._kept, self._plan, self._inputs = kept, plan, with_facts(kept, plan.inputs, None)
        self._timeline = replace(plan.inputs.timeline, count=plan.inputs.timeline.kept)
        self._awaited: list[tuple[Feed, list[str]]] = []
        for kind in _AWAITED_KINDS:
            feed, own = measured_feed(kept, kind), kept.portfolio.names_in(kind)
            if names := [name for name in feed.given_names if kept.name_then(name) in own]:
                self._awaited.append((feed, names))

    def digest(self) -> str | None:
        """None until all have come, and if none is expected."""
        inputs, day = self._inputs, self._plan.day
        try:
            digest = "".join(feed.digest(day, names) for feed, names in self._awaited)
        except MissingValues:
            return None
        readings = [(r.at_s, r.measurement.name, r.measurement.value) for r in inputs.readings]
        trades = inputs.trades.intraday_mw, inputs.trades.intraday_revenue_eur
        facts = [*filter(None, (*trades, inputs.metered_mw, readings))]
        if not digest and not (facts and time.time() >= self._timeline.edges_s[-1]):
            return None
        if facts := facts + outages_on(self._kept.portfolio, self._timeline):
            digest += hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        return digest

    def settlement(self) -> Settlement:
        inputs, day = self._inputs, self._plan.day
        values: dict[str, dict[str, np.ndarray]] = {kind: {} for kind in _AWAITED_KINDS}
        for feed, names in self._awaited:
            values[feed.kind] = self._values(feed, names)
        extra_m3s = {
            name: flow_m3s - inputs.inflow_m3s[name][: self._timeline.kept]
            for name, flow_m3s in values["measured_inflows"].items()
        }
        prices = values["imbalance_prices"]
        if len(prices) == 1:
            raise HeadraceError(
                f"inputs/imbalance_prices/: only the price of a {min(prices)} is given. "
                "Give both, or one column that names neither."
            )
        if gaps := [name for name, values_mw in inputs.metered_mw.items() if None in values_mw]:
            log.warning(
                f"inputs/measured_output/: {day} has gaps for {listed(gaps)}. They are settled as "
                "planned, and again when the values come."
            )
        both = (prices["surplus"], prices["shortfall"]) if prices else None
        farm_mw = values["measured_wind"] | values["measured_solar"]
        return Settlement(
            *settle(self._kept.portfolio, self._plan, inputs, farm_mw, extra_m3s, both)
        )

    def _values(self, feed: Feed, names: list[str]) -> dict[str, np.ndarray]:
        kept = self._kept
        pieces = feed.pieces(self._plan.day, names, lookahead=False)
        if feed.kind == "imbalance_prices":
            by_name = interval_means(pieces, self._timeline).groupby("name")["value"]
            return {name: price.to_numpy() for name, price in by_name}
        pieces = pieces.assign(name=pieces["name"].map(kept.name_then))
        kind = feed.kind.removeprefix("measured_")
        measured = expected_values(_without_error(kept.portfolio), kind, pieces, self._timeline)
        return {name: measured[name] for name in map(kept.name_then, names)}


def _without_error(portfolio: Portfolio) -> Portfolio:
    certain = {"forecast_error": ForecastError(sd_ms=0, sd_share=0)}
    farms = {name: farm.model_copy(update=certain) for name, farm in portfolio.wind_farms.items()}
    return portfolio.model_copy(update={"wind_farms": farms})
