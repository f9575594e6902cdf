"""What was measured on delivered days, and their settlement by it."""

from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.day.plan import DayPlan
from pipeline.derive.averages import interval_means
from pipeline.portfolio.wind import ForecastError
from pipeline.project.project import Project
from pipeline.project.scenario_sources import expected_values
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues
from pipeline.trading.settlement import settle

MEASURED_KINDS = ("measured_wind", "measured_solar", "measured_inflows", "imbalance_prices")


class Settlement(NamedTuple):
    by_interval: pd.DataFrame
    figures: dict[str, float]


class Measurements:
    """A series that has any value at all is waited for; one that has none is taken as planned."""

    def __init__(self, project: Project) -> None:
        self._project = project
        portfolio, certain = project.portfolio, ForecastError(sd_ms=0, sd_share=0)
        farms = {
            n: f.model_copy(update={"forecast_error": certain})
            for n, f in portfolio.wind_farms.items()
        }
        self._portfolio = portfolio.model_copy(update={"wind_farms": farms})

    @cached_property
    def _feeds(self) -> dict[str, Feed]:
        feeds = {kind: self._project.feed(kind) for kind in MEASURED_KINDS}
        return {kind: feed for kind, feed in feeds.items() if feed.given_names}

    def digest(self, day: date) -> str | None:
        """None until all have come, and if none is expected."""
        try:
            return (
                "".join(feed.digest(day, feed.given_names) for feed in self._feeds.values()) or None
            )
        except MissingValues:
            return None

    def settlement(self, plan: DayPlan) -> Settlement:
        assert plan.inputs is not None
        timeline = replace(plan.inputs.timeline, count=plan.inputs.timeline.kept)
        values: dict[str, dict[str, np.ndarray]] = {kind: {} for kind in MEASURED_KINDS}
        for kind, feed in self._feeds.items():
            pieces = feed.pieces(plan.day, feed.given_names, lookahead=False)
            if kind == "imbalance_prices":
                values[kind] = {
                    n: price.to_numpy()
                    for n, price in interval_means(pieces, timeline).groupby("name")["value"]
                }
            else:
                measured = expected_values(
                    self._portfolio, kind.removeprefix("measured_"), pieces, timeline
                )
                values[kind] = {name: measured[name] for name in feed.given_names}
        planned_m3s, prices = plan.inputs.inflow_m3s, values["imbalance_prices"]
        extra_m3s = {
            n: flow_m3s - planned_m3s[n][: timeline.kept]
            for n, flow_m3s in values["measured_inflows"].items()
        }
        if len(prices) == 1:
            raise HeadraceError(
                f"inputs/imbalance_prices/: only the price of a {min(prices)} is given. "
                "Give both, or one column that names neither."
            )
        both = (prices["surplus"], prices["shortfall"]) if prices else None
        by_interval, figures = settle(
            self._portfolio,
            plan,
            replace(plan.inputs, as_of_s=None),
            values["measured_wind"] | values["measured_solar"],
            extra_m3s,
            both,
        )
        return Settlement(by_interval, figures)
