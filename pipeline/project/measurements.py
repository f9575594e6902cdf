"""What was measured on a delivered day, and its settlement by that."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.derive.averages import interval_means
from pipeline.portfolio.bearing import outages_on
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.wind import ForecastError
from pipeline.project.day_facts import measured_feed, with_facts
from pipeline.project.kept_portfolio import carrying_on
from pipeline.project.project import Project
from pipeline.project.scenario_sources import expected_values
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues
from pipeline.trading.settlement import settle

AWAITED_KINDS = ("measured_wind", "measured_solar", "measured_inflows", "imbalance_prices")


@dataclass(frozen=True)
class Series:
    kind: str
    name: str
    digest: str
    values: list[float]


@dataclass(frozen=True)
class Basis:
    """What a day was settled on. It is stored, so that its files can be cleared away."""

    inputs: DayInputs
    series: list[Series]


_BASIS = TypeAdapter(Basis)


class Settlement(NamedTuple):
    by_interval: pd.DataFrame
    figures: dict[str, float]
    basis_json: str


class Measurements:
    """A series that has any value at all is waited for; one that has none is taken as planned.

    Meter values, readings and intraday trades are taken as they come, once the day is over.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        plan: DayPlan,
        feeds: list[Feed],
        name_then: Callable[[str], str] = str,
        settled: list[Series] | None = None,
    ) -> None:
        """`name_then` gives the portfolio's name for that of a feed's series."""
        assert plan.inputs is not None
        self._portfolio, self._plan, self._name_then = portfolio, plan, name_then
        self._inputs = replace(plan.inputs, as_of_s=None)
        self._timeline = replace(plan.inputs.timeline, count=plan.inputs.timeline.kept)
        self._stored = {(one.kind, one.name): one for one in settled or []}
        # By kind and name: where a series is whole, and its digest.
        self._whole: dict[tuple[str, str], tuple[Feed, str, str]] = {}
        self._is_waiting = False
        for feed in feeds:
            for name in feed.given_names:
                if (own := name_then(name)) in portfolio.names_in(feed.kind):
                    try:
                        self._whole[feed.kind, own] = feed, name, feed.digest(plan.day, [name])
                    except MissingValues:
                        self._is_waiting |= (feed.kind, own) not in self._stored

    @classmethod
    def of_published(cls, project: Project, plan: DayPlan) -> Self:
        assert plan.inputs is not None
        kept, inputs, series = carrying_on(project, plan), plan.inputs, None
        if text := project.store.settlement_basis(plan.day):
            basis = _BASIS.validate_json(text)
            if basis.inputs.timeline.minutes == inputs.timeline.minutes:
                inputs, series = _with_settled_facts(plan, basis.inputs), basis.series
        plan = replace(plan, inputs=with_facts(kept, inputs, None))
        feeds = [measured_feed(kept, kind) for kind in AWAITED_KINDS]
        return cls(kept.portfolio, plan, feeds, kept.name_then, series)

    @property
    def _facts(self) -> list[object]:
        inputs = self._inputs
        readings = [(r.at_s, r.measurement.name, r.measurement.value) for r in inputs.readings]
        trades = inputs.trades.intraday_mw, inputs.trades.intraday_revenue_eur
        return [*filter(None, (*trades, sorted(inputs.metered_mw.items()), readings))]

    def digest(self, was_settled: bool = False) -> str | None:
        """None until all have come, and if none is expected."""
        digests = {key: one.digest for key, one in self._stored.items()}
        digests |= {key: digest for key, (_, _, digest) in self._whole.items()}
        is_over = time.time() >= self._timeline.edges_s[-1]
        if self._is_waiting or not (digests or was_settled or (self._facts and is_over)):
            return None
        parts = sorted(digests.items()), self._facts, outages_on(self._portfolio, self._timeline)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def adds_nothing_to(self, digest: str) -> bool:
        """To a settlement stored without its basis, whose digest joins one for each kind."""
        if self._facts or outages_on(self._portfolio, self._timeline):
            return len(digest) > 16 * len({kind for kind, _ in self._whole})
        names: dict[Feed, list[str]] = {}
        for feed, name, _ in self._whole.values():
            names.setdefault(feed, []).append(name)
        return all(feed.digest(self._plan.day, names[feed]) in digest for feed in names)

    def settlement(self) -> Settlement:
        inputs, day = self._inputs, self._plan.day
        series = self._stored | {key: self._read(*whole) for key, whole in self._whole.items()}
        values: dict[str, dict[str, np.ndarray]] = {kind: {} for kind in AWAITED_KINDS}
        for one in series.values():
            if one.name in self._portfolio.names_in(one.kind):
                values[one.kind][one.name] = np.array(one.values)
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
        rows, figures = settle(self._portfolio, self._plan, inputs, farm_mw, extra_m3s, both)
        return Settlement(
            rows, figures, _BASIS.dump_json(Basis(inputs, [*series.values()])).decode()
        )

    def _read(self, feed: Feed, name: str, digest: str) -> Series:
        own = self._name_then(name)
        pieces = feed.pieces(self._plan.day, [name], lookahead=False).assign(name=own)
        if feed.kind == "imbalance_prices":
            values = interval_means(pieces, self._timeline)["value"].to_numpy()
        else:
            kind, portfolio = feed.kind.removeprefix("measured_"), _without_error(self._portfolio)
            values = expected_values(portfolio, kind, pieces, self._timeline)[own]
        return Series(feed.kind, own, digest, values.tolist())


def _with_settled_facts(plan: DayPlan, settled: DayInputs) -> DayInputs:
    """The accepted volumes are the plan's own."""
    assert plan.inputs is not None
    own = plan.inputs.trades
    trades = replace(settled.trades, accepted_mw=own.accepted_mw, auction_files=own.auction_files)
    return replace(
        plan.inputs,
        trades=trades if trades.intraday_mw else own,
        metered_mw=plan.inputs.metered_mw | settled.metered_mw,
        readings=settled.readings or plan.inputs.readings,
    )


def _without_error(portfolio: Portfolio) -> Portfolio:
    certain = {"forecast_error": ForecastError(sd_ms=0, sd_share=0)}
    farms = {name: farm.model_copy(update=certain) for name, farm in portfolio.wind_farms.items()}
    return portfolio.model_copy(update={"wind_farms": farms})
