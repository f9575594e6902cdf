"""The rows of the bodies of Nord Pool's POST /curveorders and POST /blockorders."""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import Timeline
from pipeline.day.orders import Curve
from pipeline.portfolio.portfolio import Portfolio
from pipeline.trading.auction_file import Auction
from pipeline.trading.order_rules import OrderRow

_AS_WRITTEN = "Keep the form that headrace orders wrote."


class Entry(NamedTuple):
    """An object in a body, with its keys in lower case, and the way to it."""

    place: str
    fields: dict[str, Any]

    @classmethod
    def of(cls, place: str, given: Any) -> "Entry":
        if not isinstance(given, dict):
            raise HeadraceError(f"{place}: this is not an object in braces. {_AS_WRITTEN}")
        return cls(place, {key.strip().lower().replace("_", ""): v for key, v in given.items()})

    def error(self, message: str) -> HeadraceError:
        return HeadraceError(f"{self.place}: {message}")

    def text(self, key: str, required: bool = True) -> str:
        value = self.fields.get(key.lower())
        text = "" if value is None else str(value).strip()
        if required and not text:
            raise self.error(f"{key} is missing. Add it.")
        return text

    def number(self, key: str) -> float:
        text = self.text(key)
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        raise self.error(f"{key} is '{text[:40]}'. Give a number like 12.5.")

    def entries(self, key: str) -> list["Entry"]:
        items = self.fields.get(key.lower())
        if not isinstance(items, list):
            raise self.error(f"{key} is missing, or no list. {_AS_WRITTEN}")
        step = "." if self.place.endswith("]") else ", "
        return [Entry.of(f"{self.place}{step}{key}[{n}]", item) for n, item in enumerate(items, 1)]


def parse_body(text: str, label: str) -> Entry:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if fields.setdefault(key, value) is not value and fields[key] != value:
                raise HeadraceError(f"{label}: an entry has two values of {key}. Keep one.")
        return fields

    try:
        body = Entry.of(label, json.loads(text, object_pairs_hook=without_repeats))
    except json.JSONDecodeError as error:
        raise HeadraceError(f"{label}, line {error.lineno}: not JSON. {_AS_WRITTEN}") from None
    except (ValueError, RecursionError):
        raise HeadraceError(f"{label}: not JSON that can be read. {_AS_WRITTEN}") from None
    if ("curves" in body.fields) == ("blocks" in body.fields):
        raise body.error(f"it needs either curves or blocks. {_AS_WRITTEN}")
    return body


def body_rows(
    body: Entry, auction: Auction, portfolio: Portfolio, timeline: Timeline
) -> list[OrderRow]:
    """Nord Pool counts purchases positive, so every volume changes its sign."""
    for key, expected, origin in (
        ("auctionId", auction.id, f"the id in {auction.path}"),
        ("portfolio", portfolio.bidding.exchange_portfolio, "bidding.exchange_portfolio"),
        ("areaCode", portfolio.bidding.exchange_area, "bidding.exchange_area"),
    ):
        if body.text(key) != expected:
            raise body.error(
                f"its {key} is '{body.text(key)}', and {origin} is '{expected}'. "
                "Use the files of one auction and portfolio."
            )
    edges_s = timeline.edges_s.tolist()
    intervals = {
        auction.contracts.get((edges_s[t], edges_s[t + 1])): t for t in range(timeline.kept)
    }

    def interval(entry: Entry) -> int:
        if (contract := entry.text("contractId")) not in intervals:
            raise entry.error(
                f"in {auction.path}, '{contract}' is no contract of {timeline.minutes} minutes on "
                f"{timeline.day}. Correct it, or use that day's files."
            )
        return intervals[contract]

    if "curves" in body.fields:
        return [
            OrderRow(one.place, interval(curve), one.number("price"), 0.0 - one.number("volume"))
            for curve in body.entries("curves")
            for one in curve.entries("curvePoints")
        ]
    blocks = _by_name(body.entries("blocks"))
    return [
        OrderRow(
            period.place,
            interval(period),
            block.number("price"),
            0.0 - period.number("volume"),
            name,
            *_link(block, blocks),
        )
        for name, block in blocks.items()
        for period in block.entries("periods")
    ]


def _by_name(entries: list[Entry]) -> dict[str, Entry]:
    blocks: dict[str, Entry] = {}
    for block in entries:
        if blocks.setdefault(block.text("name"), block) is not block:
            raise block.error(f"a second block '{block.text('name')}'. Give each its own name.")
        ratio = "minimumAcceptanceRatio"
        if block.text("exclusiveGroup", False) or (
            block.text(ratio, False) and block.number(ratio) != 1
        ):
            raise block.error(
                "Headrace cannot clear a block that is curtailable or in an exclusive group. "
                "Leave it out here, and put what the auction accepted in inputs/trades/."
            )
    return blocks


def _link(block: Entry, blocks: dict[str, Entry]) -> tuple[str | None, str | None]:
    """The two blocks of a spread pair name each other. The one that buys is the parent."""
    other = block.text("linkedTo", False) or None
    if not _is_spread(block):
        return "linked" if other else None, other
    partner = blocks.get(other or "")
    if not (partner and _is_spread(partner)) or (
        partner.text("linkedTo", False) != block.text("name")
    ):
        raise block.error("a spread block needs another that names it under linkedTo. Correct it.")
    buys = sum(period.number("volume") for period in block.entries("periods")) > 0
    partner_buys = sum(period.number("volume") for period in partner.entries("periods")) > 0
    if buys == partner_buys:
        raise block.error("its spread pair does not both buy and sell. Correct the signs.")
    return (None, None) if buys else ("loop", other)


def _is_spread(block: Entry) -> bool:
    flag = block.text("isSpreadBlock", False).lower()
    if flag not in ("true", "1", "false", "0", ""):
        raise block.error(f"isSpreadBlock is '{flag[:40]}'. Write true or false.")
    return flag in ("true", "1")


def to_own_limits(label: str, curve: Curve, limits_eur_mwh: tuple[float, float]) -> Curve:
    """Undoes the fit to an auction whose floor or cap is not the portfolio's."""
    prices, volumes_mw = curve.prices_eur_mwh, curve.volumes_mw
    floor, cap = limits_eur_mwh
    if (prices[0], prices[-1]) == (floor, cap):
        return curve
    if (curve.at(np.array([floor, cap])) != volumes_mw[[0, -1]]).any():
        raise HeadraceError(
            f"{label}: a curve changes its volume outside {floor:g} to {cap:g} EUR/MWh. Set "
            f"market.price_floor_eur_mwh: {prices[0]:g} and market.price_cap_eur_mwh: "
            f"{prices[-1]:g} in portfolio.yaml."
        )
    kept = (floor < prices) & (prices < cap)
    # An auction's own end says nothing where the curve is flat beside it.
    kept[[0, -1]] &= volumes_mw[[0, -1]] != volumes_mw[[1, -2]]
    return Curve(
        np.array([floor, *prices[kept], cap]),
        np.array([volumes_mw[0], *volumes_mw[kept], volumes_mw[-1]]),
    )
