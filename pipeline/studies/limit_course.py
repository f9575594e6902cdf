"""What the limit must know of a replay: the inputs that it met, where it ended, what it broke."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, pairwise

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY, to_seconds
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.portfolio.levels import LEVEL_KEYS
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.softening import LimitName
from pipeline.project.measurements import Basis, Settlement
from pipeline.project.project import Project
from pipeline.project.scenario_sources import expected_values

_WITHIN_LIMIT_MW = 1e-6
_BASIS = TypeAdapter(Basis)
_VOLUME_KEYS = {level_key: key for key, level_key in LEVEL_KEYS.items()}
_MARKET_SIGNS = {"max_sale_mw": 1, "max_purchase_mw": -1}


@dataclass
class Course:
    closing: State
    # By limit and the start of an interval, in the limit's own unit.
    breaches: dict[LimitName, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    # What its imbalance earned beyond the auction's prices.
    imbalance_gain_eur: float = 0.0

    def note_breach(self, limit: LimitName, start_s: int, amount: float) -> None:
        by_start = self.breaches[limit]
        by_start[start_s] = by_start.get(start_s, 0.0) + amount

    def extend(self, later: "Course") -> None:
        self.closing = later.closing
        self.imbalance_gain_eur += later.imbalance_gain_eur
        for limit, by_start in later.breaches.items():
            self.breaches[limit].update(by_start)

    def note_day(
        self,
        portfolio: Portfolio,
        inputs: DayInputs,
        plan: DayPlan,
        settled: pd.DataFrame,
        imbalance_mw: np.ndarray,
    ) -> None:
        """`settled` has each interval's bid and imbalance revenue."""
        timeline, breaches, self.closing = inputs.timeline, plan.tables["breaches"], plan.closing
        at_auction_eur = timeline.hours * imbalance_mw @ inputs.price_eur_mwh
        self.imbalance_gain_eur += settled["imbalance_revenue_eur"].sum() - at_auction_eur
        if len(breaches):
            starts_s = to_seconds(breaches["start_utc"]).tolist()
            for start_s, row in zip(starts_s, breaches.to_dict("records"), strict=True):
                is_own = row["limit_key"] not in _MARKET_SIGNS
                if is_own and start_s < timeline.edges_s[timeline.kept]:
                    limit, scale = _by_volume(portfolio, row["owner"], row["limit_key"])
                    self.note_breach(limit, start_s, scale * row["amount"])
        # Imbalance may take the delivery beyond the market's limits.
        net_mw = settled["bid_mw"].to_numpy() + imbalance_mw
        for key, sign in _MARKET_SIGNS.items():
            limit_mw = inputs.profile(getattr(portfolio.market, key), np.inf)[: timeline.kept]
            beyond_mw = sign * net_mw - limit_mw
            for t in np.flatnonzero(beyond_mw > _WITHIN_LIMIT_MW):
                self.note_breach(("market", key), int(timeline.edges_s[t]), float(beyond_mw[t]))


def _by_volume(portfolio: Portfolio, owner: str, key: str) -> tuple[LimitName, float]:
    """A limit in metres as the relaxed model has it, and the most hm3 that a metre can hold."""
    if key not in _VOLUME_KEYS:
        return (owner, key), 1.0
    curve = portfolio.reservoirs[owner].level_curve
    assert curve is not None
    return (owner, _VOLUME_KEYS[key]), float(
        max(np.diff(curve.volume_hm3) / np.diff(curve.level_m))
    )


def own_day(inputs: DayInputs) -> DayInputs:
    """Only the series, without the look-ahead."""
    kept = inputs.timeline.kept
    inflow_m3s, available_mw, series = (
        {name: values[:kept] for name, values in group.items()}
        for group in (inputs.inflow_m3s, inputs.available_mw, inputs.series)
    )
    timeline = replace(inputs.timeline, count=kept)
    return DayInputs(timeline, inputs.price_eur_mwh[:kept], inflow_m3s, available_mw, series)


def with_measured_farms(day: DayInputs, settlement: Settlement) -> DayInputs:
    """Measured inflows do not count, since a replay's reservoirs do not receive them."""
    measured_mw = {
        series.name: series.values
        for series in _BASIS.validate_json(settlement.basis_json).series
        if series.kind in ("measured_wind", "measured_solar")
    }
    return replace(day, available_mw=day.available_mw | measured_mw)


def joined(days: list[DayInputs]) -> DayInputs:
    """Of `own_day`s, as one horizon."""
    for earlier, later in pairwise(days):
        if earlier.timeline.edges_s[-1] != later.timeline.edges_s[0]:
            raise HeadraceError(
                f"{later.timeline.day} does not start where the day before ends. "
                "Replay the days before it and the others apart."
            )

    def chained(group: Callable[[DayInputs], dict[str, list[float]]]) -> dict[str, list[float]]:
        return {name: list(chain(*(group(day)[name] for day in days))) for name in group(days[0])}

    count = sum(day.timeline.kept for day in days)
    return DayInputs(
        replace(days[0].timeline, count=count, kept=count),
        list(chain(*(day.price_eur_mwh for day in days))),
        chained(lambda day: day.inflow_m3s),
        chained(lambda day: day.available_mw),
        chained(lambda day: day.series),
    )


def range_inputs(project: Project, days: list[date]) -> DayInputs:
    """Straight from the files, each value as it was last issued."""
    portfolio, start_s = project.portfolio, project.portfolio.clocks.day_start_s
    seconds = start_s(days[-1] + ONE_DAY) - start_s(days[0])
    count = seconds // (60 * portfolio.market.interval_minutes)
    timeline = replace(portfolio.timeline(days[0]), count=count, kept=count)
    values: dict[str, dict[str, list[float]]] = defaultdict(dict)
    for kind in (kind for kind, names in portfolio.input_names.items() if names):
        pieces = project.feed(kind).known_pieces(timeline)
        for name, course in expected_values(portfolio, kind, pieces, timeline).items():
            if (gaps := np.isnan(course)).any():
                raise HeadraceError(
                    f"inputs/{kind}/: {name} has no value at {timeline.label(int(gaps.argmax()))}. "
                    "Add it, or shorten the range."
                )
            values[kind][name] = course.tolist()
    inputs = DayInputs(
        timeline,
        values["prices"].get(portfolio.market.zone, [0.0] * count),
        available_mw=values["wind"] | values["solar"],
        series=values["series"],
    )
    stated = {name: inputs.profile(lake.inflow_m3s) for name, lake in portfolio.reservoirs.items()}
    return replace(inputs, inflow_m3s=stated | values["inflows"])
