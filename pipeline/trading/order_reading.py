"""Reads back the files of `headrace orders`, which a trader may have edited and sent."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.log import log
from pipeline.basics.text import decode, read_bytes
from pipeline.basics.timeline import Timeline
from pipeline.day.orders import Orders
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.tables.table import Table
from pipeline.trading.auction_file import Auction, read_auction
from pipeline.trading.order_bodies import Entry, body_rows, parse_body, to_own_limits
from pipeline.trading.order_rules import (
    OrderRow,
    checked_blocks,
    checked_curves,
    warn_of_volumes,
)
from pipeline.trading.order_tables import order_rows, order_tables, starts_s

_MAX_BYTES = 50_000_000
# A sheet or CSV file, or one of Nord Pool's bodies.
_Part = Table | Entry


def read_orders(
    paths: list[Path], portfolio: Portfolio, timeline: Timeline, auction_file: Path | None = None
) -> Orders:
    """Raises HeadraceError where the exchange would have refused them."""
    curves_part, blocks_part = _curves_and_blocks(paths)
    label = _label(curves_part)
    if blocks_part is None and portfolio.bidding.blocks:
        log.warning(f"{label}: no blocks were given or lie beside it, so none counts as sent.")

    def rows(part: _Part | None) -> list[OrderRow]:
        if isinstance(part, Entry):
            return body_rows(part, _auction(part, auction_file, portfolio), portfolio, timeline)
        return order_rows(part, timeline) if part else []

    limits = sent_limits = price_limits_eur_mwh(portfolio.market, timeline.day)
    if isinstance(curves_part, Entry):
        sent_limits = _auction(curves_part, auction_file, portfolio).price_limits_eur_mwh or limits
    curves = checked_curves(label, rows(curves_part), sent_limits, portfolio, timeline)
    orders = Orders(
        [to_own_limits(label, curve, limits) for curve in curves],
        checked_blocks(rows(blocks_part), portfolio, timeline),
    )
    warn_of_volumes(label, orders, portfolio, timeline)
    return orders


def order_file_day(paths: list[Path], portfolio: Portfolio) -> date | None:
    """By the curves' times. Nord Pool's bodies have none, so there the file's name tells."""
    curves, _ = _curves_and_blocks(paths)
    named = set()
    for path in paths:
        if written := re.match(r"\d{4}-\d\d-\d\d(?=-v\d)", path.name):
            with suppress(ValueError):
                named.add(date.fromisoformat(written[0]))
    days = named
    if isinstance(curves, Table) and len(curves.places):
        readings_s = starts_s(curves, portfolio.market.timezone)
        # Of two ways to read the dates, the wrong one may spread a day over months.
        readings_s = [one for one in readings_s if np.ptp(one) < 2 * 86400] or readings_s
        days = {portfolio.clocks.day_at(float(np.median(one))) for one in readings_s}
        days = days & named or days
    return days.pop() if len(days) == 1 else None


def _curves_and_blocks(paths: list[Path]) -> tuple[_Part, _Part | None]:
    by_path = {path: _parts(path) for path in {path.resolve(): path for path in paths}.values()}
    parts = [part for own in by_path.values() for part in own]
    blocks = [part for part in parts if _has_blocks(part)]
    curves = [part for part in parts if not _has_blocks(part)]
    if not curves:
        raise HeadraceError(
            f"{', '.join(map(str, paths)) or 'The orders'}: there are no curves. "
            "Give the file of curves too, since blocks alone are not a day's orders."
        )
    if not blocks:
        beside = [other for path in by_path if (other := _blocks_beside(path))]
        blocks = [part for path in beside for part in _parts(path) if _has_blocks(part)]
    for what, given in (("curves", curves), ("blocks", blocks)):
        if len(given) > 1:
            raise HeadraceError(
                f"{listed(map(_label, given))} each hold {what}. Give only those that were sent."
            )
    return curves[0], blocks[0] if blocks else None


def _parts(path: Path) -> list[_Part]:
    label = str(path)
    raw = read_bytes(path, label, _MAX_BYTES)
    # Whatever the encoding, a brace or bracket is the first sign of JSON.
    if re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[{\[]", raw):
        return [parse_body(decode(raw, label), label)]
    if not (tables := order_tables(raw, label)):
        raise HeadraceError(f"{label}: it holds neither curves nor blocks. Save it again.")
    return list(tables)


def _blocks_beside(path: Path) -> Path | None:
    """Either file may have been saved again in the other format."""
    stem = re.sub(r"(.*)curve(s|orders)", r"\1block\2", path.stem)
    others = [path.with_name(stem + suffix) for suffix in (path.suffix, ".csv", ".xlsx")]
    others = [other for other in others if other.exists() and stem != path.stem]
    if len(set(others)) > 1:
        raise HeadraceError(
            f"{listed(map(str, dict.fromkeys(others)))} may each be the blocks of {path.name}. "
            "Name the one that was sent too."
        )
    return others[0] if others else None


def _has_blocks(part: _Part) -> bool:
    return "blocks" in part.fields if isinstance(part, Entry) else "block" in part.headings


def _label(part: _Part) -> str:
    return part.place if isinstance(part, Entry) else part.label


def _auction(body: Entry, auction_file: Path | None, portfolio: Portfolio) -> Auction:
    options = portfolio.bidding
    if auction_file is None:
        raise body.error(
            "Nord Pool's orders name its contracts. Add --auction FILE, "
            "the reply of GET /auctions/ID."
        )
    if not (options.exchange_portfolio and options.exchange_area):
        raise body.error(
            "Nord Pool's orders need bidding.exchange_portfolio and exchange_area. "
            "Add them to portfolio.yaml."
        )
    return read_auction(auction_file, options.exchange_portfolio, options.exchange_area)
