"""Orders that were read from a file, checked against the exchange's rules."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.audit.block_orders import block_faults
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Block, Curve, Orders
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import Profile, SeriesName

# Of installed power: what a farm's forecast, or a head above the reference, may add.
_METER_ERROR = 1.02
_HIGH_HEAD = 1.3


class OrderRow(NamedTuple):
    """A curve's point, or a block's volume in one interval. `place` is its file and line."""

    place: str
    interval: int
    price_eur_mwh: float
    sale_mw: float
    block: str = ""
    link: str | None = None
    parent: str | None = None

    def error(self, message: str) -> HeadraceError:
        return HeadraceError(f"{self.place}: {message}")


def checked_curves(
    label: str,
    rows: list[OrderRow],
    limits_eur_mwh: tuple[float, float],
    portfolio: Portfolio,
    timeline: Timeline,
) -> list[Curve]:
    """The rows may come in any order."""
    by_interval = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.price_eur_mwh):
        by_interval[row.interval].append(row)
    floor, cap = limits_eur_mwh
    for t in range(timeline.kept):
        if t not in by_interval:
            raise HeadraceError(
                f"{label}: there is no curve for {timeline.label(t)}. Give every interval one; "
                f"to bid nothing, 0 MW at {floor:g} and at {cap:g} EUR/MWh."
            )
        _check_curve(by_interval[t], timeline.label(t), limits_eur_mwh, portfolio)
    return [
        Curve(
            np.array([point.price_eur_mwh for point in by_interval[t]]),
            np.array([point.sale_mw for point in by_interval[t]]),
        )
        for t in range(timeline.kept)
    ]


def _check_curve(
    points: list[OrderRow], when: str, limits_eur_mwh: tuple[float, float], portfolio: Portfolio
) -> None:
    floor, cap = limits_eur_mwh
    for end, limit, verb in ((points[0], floor, "starts"), (points[-1], cap, "ends")):
        if end.price_eur_mwh != limit:
            raise end.error(
                f"the curve of {when} {verb} at {end.price_eur_mwh:g} EUR/MWh. "
                f"Let it run from {floor:g} to {cap:g}."
            )
    if len(points) > (most := portfolio.bidding.max_points):
        raise points[most].error(
            f"the curve of {when} has {len(points)} points, and bidding.max_points is {most}. "
            "Remove some, or raise that if the exchange took them."
        )
    for point in points:
        _check_ticks(point, portfolio, limits_eur_mwh)
    for low, high in pairwise(points):
        other = low.place.rpartition(", ")[2]
        if low.price_eur_mwh == high.price_eur_mwh:
            raise high.error(
                f"the curve of {when} has {high.price_eur_mwh:g} EUR/MWh in {other} too. "
                "Prices must rise: for a step, put one point a tick higher."
            )
        if high.sale_mw < low.sale_mw:
            raise high.error(
                f"the sale of {when} falls from {low.sale_mw:g} MW at {low.price_eur_mwh:g} "
                f"EUR/MWh ({other}) to {high.sale_mw:g} MW at {high.price_eur_mwh:g}. "
                "Correct one: it may never fall as the price rises."
            )


def _check_ticks(row: OrderRow, portfolio: Portfolio, limits_eur_mwh: Iterable[float] = ()) -> None:
    """A price limit need not lie on a tick."""
    price = 0 if row.price_eur_mwh in limits_eur_mwh else row.price_eur_mwh
    for value, unit, key, tick in (
        (price, "EUR/MWh", "bidding.price_tick_eur_mwh", portfolio.bidding.price_tick_eur_mwh),
        (row.sale_mw, "MW", "market.volume_tick_mw", portfolio.market.volume_tick_mw),
    ):
        if abs(value / tick - round(value / tick)) > 1e-4:
            raise row.error(
                f"{value:.10g} {unit} is off the tick of {tick:g}. "
                f"Round it as it was sent, or correct {key}."
            )


def checked_blocks(rows: list[OrderRow], portfolio: Portfolio, timeline: Timeline) -> list[Block]:
    """A row of 0 MW is no order, so a block can be struck out that way."""
    rows = [row for row in rows if row.sale_mw]
    by_name: dict[str, dict[int, OrderRow]] = defaultdict(dict)
    for row in rows:
        _check_ticks(row, portfolio)
        if by_name[row.block].setdefault(row.interval, row) is not row:
            raise row.error(
                f"the block '{row.block}' has {timeline.label(row.interval)} twice. Keep one."
            )
    firsts = {name: next(iter(own.values())) for name, own in by_name.items()}
    for row in rows:
        first = firsts[row.block]
        if (row.price_eur_mwh, row.link, row.parent) != (
            first.price_eur_mwh,
            first.link,
            first.parent,
        ):
            raise row.error(
                f"the block '{row.block}' has another price, link or parent in "
                f"{first.place.rpartition(', ')[2]}. Make them the same in all its rows."
            )
    blocks = []
    for name, first in firsts.items():
        volumes_mw = np.zeros(timeline.kept)
        volumes_mw[list(by_name[name])] = [row.sale_mw for row in by_name[name].values()]
        blocks.append(Block(name, first.price_eur_mwh, volumes_mw, first.link, first.parent))
    table = Orders([], blocks).tables(timeline)["block_orders"]
    for fault in block_faults(portfolio, timeline, table) if blocks else []:
        named = next((row for name, row in firsts.items() if f"'{name}'" in fault), rows[-1])
        raise named.error(
            f"{fault}. Correct it, or the rules under bidding in portfolio.yaml if the exchange "
            "took it."
        )
    return blocks


def warn_of_volumes(label: str, orders: Orders, portfolio: Portfolio, timeline: Timeline) -> None:
    """No refusal, since the orders were really sent. Limits that are series are not looked at."""
    inputs = DayInputs(timeline, [], {}, {}, {})

    def profile_mw(profile: Profile | None) -> np.ndarray:
        values = inputs.profile(None if isinstance(profile, SeriesName) else profile, np.nan)
        return np.array(values[: timeline.kept])

    output_mw, intake_mw = np.zeros((2, timeline.kept))
    for name in portfolio.plant_names:
        hydro = portfolio.hydro_plants.get(name)
        share = _HIGH_HEAD if hydro and hydro.head else _METER_ERROR
        output_mw += share * portfolio.installed_power(name).output_mw
        intake_mw += share * portfolio.installed_power(name).intake_mw
    for contract in portfolio.contracts.values():
        agreed_mw = profile_mw(contract.mw)
        output_mw += contract.band * abs(agreed_mw) - agreed_mw
        intake_mw += contract.band * abs(agreed_mw) + agreed_mw
    market = portfolio.market
    for sign, verb, key, plants_mw in (
        (1, "sell", "max_sale_mw", output_mw),
        (-1, "buy", "max_purchase_mw", intake_mw),
    ):
        most_mw = np.array([(sign * curve.volumes_mw).max() for curve in orders.curves])
        most_mw += sum((sign * block.volumes_mw).clip(min=0) for block in orders.blocks)
        for what, limit_mw in (
            (f"market.{key} allows", profile_mw(getattr(market, key)) + 1e-6),
            ("the plants and contracts allow", plants_mw + market.volume_tick_mw),
        ):
            if (over := most_mw > limit_mw.clip(min=0)).any():
                t = int(np.argmax(over))
                log.warning(
                    f"{label}: at {timeline.label(t)} the orders can {verb} {most_mw[t]:g} MW, "
                    f"which is more than {what}. They are taken as sent."
                )
