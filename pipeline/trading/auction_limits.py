"""Fits a day's orders to the price and volume limits of the auction that they are sent to."""

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import Timeline
from pipeline.day.orders import Curve, Orders
from pipeline.portfolio.portfolio import Portfolio
from pipeline.trading.auction_file import Auction


def within_auction(
    orders: Orders, auction: Auction, portfolio: Portfolio, timeline: Timeline
) -> Orders:
    """Raises HeadraceError where the orders would have to mean something else."""
    if auction.price_limits_eur_mwh:
        orders = _within_prices(orders, auction, auction.price_limits_eur_mwh, portfolio)
    _require_volumes(orders, auction, timeline)
    return orders


def _within_prices(
    orders: Orders, auction: Auction, limits_eur_mwh: tuple[float, float], portfolio: Portfolio
) -> Orders:
    floor, cap = limits_eur_mwh
    fact = f"{auction.path}, currencies, EUR: the auction's prices run from {floor:g} to {cap:g}"
    remedy = (
        f"market.price_floor_eur_mwh: {floor:g} and market.price_cap_eur_mwh: {cap:g} "
        "in portfolio.yaml"
    )
    for block in orders.blocks:
        if not floor <= block.price_eur_mwh <= cap:
            raise HeadraceError(
                f"{fact}, and the block '{block.name}' has {block.price_eur_mwh:g}. "
                f"Set {remedy}, and run the day again."
            )
    bid_floor, bid_cap = orders.curves[0].prices_eur_mwh[[0, -1]]
    if (bid_floor, bid_cap) == (floor, cap):
        return orders
    tick_mw = portfolio.market.volume_tick_mw
    curves = [_from_floor_to_cap(curve, floor, cap, tick_mw) for curve in orders.curves]
    if max(len(curve.volumes_mw) for curve in curves) > portfolio.bidding.max_points:
        raise HeadraceError(
            f"{fact}, and a curve that reached them would have more than bidding.max_points. "
            f"Set {remedy}, and run the day again."
        )
    changes = [
        f"{'extended flat' if is_wider else 'cut'} from {old:g} to {new:g}"
        for old, new, is_wider in (
            (bid_floor, floor, floor < bid_floor),
            (bid_cap, cap, cap > bid_cap),
        )
        if old != new
    ]
    log.warning(
        f"{fact}, so the curves are {' and '.join(changes)}. To bid for them, set {remedy}."
    )
    return Orders(curves, orders.blocks)


def _from_floor_to_cap(curve: Curve, floor: float, cap: float, tick_mw: float) -> Curve:
    """The same volume at every price that can occur."""
    inside = (floor < curve.prices_eur_mwh) & (curve.prices_eur_mwh < cap)
    prices = np.array([floor, *curve.prices_eur_mwh[inside], cap])
    volumes_mw = ((curve.at(prices) / tick_mw).round() * tick_mw).round(9)
    # An old end that now lies inside a flat stretch says nothing.
    needed = ~np.isin(prices, curve.prices_eur_mwh[[0, -1]])
    needed[1:-1] |= volumes_mw[:-2] != volumes_mw[2:]
    needed[[0, -1]] = True
    return Curve(prices[needed], volumes_mw[needed])


def _require_volumes(orders: Orders, auction: Auction, timeline: Timeline) -> None:
    """Blocks count too, as if all in one direction were accepted."""
    for sign, what, field, limit_mw in (
        (1, "sale", "curveMinVolumeLimit", auction.min_volume_mw),
        (-1, "purchase", "curveMaxVolumeLimit", auction.max_volume_mw),
    ):
        if limit_mw is None:
            continue
        most_mw = np.array([(sign * curve.volumes_mw).max() for curve in orders.curves])
        most_mw += sum((sign * block.volumes_mw).clip(min=0) for block in orders.blocks)
        allowed_mw, t = 0.0 - sign * limit_mw, int(np.argmax(most_mw))
        if most_mw[t] > allowed_mw + 1e-6:
            raise HeadraceError(
                f"{auction.path}, portfolios, areas: {field} is {limit_mw:g}, and the orders "
                f"reach a {what} of {most_mw[t]:g} MW at {timeline.label(t)}. Set "
                f"market.max_{what}_mw: {max(allowed_mw, 0):g} in portfolio.yaml and run the day "
                "again, or have Nord Pool raise the limit."
            )
