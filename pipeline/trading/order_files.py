"""Orders as CSV, as an Excel workbook, and as the bodies of Nord Pool's Auction API."""

import json
from pathlib import Path

import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.spreadsheets import csv_bytes, workbook_bytes
from pipeline.basics.timeline import local_label, to_seconds
from pipeline.day.orders import Orders
from pipeline.day.plan import DayPlan
from pipeline.portfolio.portfolio import Portfolio
from pipeline.trading.auction_file import read_auction
from pipeline.trading.auction_limits import within_auction


def _sheets(portfolio: Portfolio, plan: DayPlan) -> dict[str, pd.DataFrame]:
    """Times as text with their offset, which a spreadsheet cannot shift."""
    sheets = {}
    for title, table in (("curves", "bids"), ("blocks", "block_orders")):
        rows = plan.tables[table]
        starts_s = to_seconds(rows["start_utc"])
        sheets[title] = rows.assign(
            start_utc=[local_label(s, "UTC") for s in starts_s],
            start_local=[local_label(s, portfolio.market.timezone) for s in starts_s],
        ).rename(columns={"volume_mw": "sale_mw"})
    return sheets


def csv_files(portfolio: Portfolio, plan: DayPlan) -> dict[str, bytes]:
    return {f"{title}.csv": csv_bytes(rows) for title, rows in _sheets(portfolio, plan).items()}


def excel_files(portfolio: Portfolio, plan: DayPlan) -> dict[str, bytes]:
    return {"orders.xlsx": workbook_bytes(_sheets(portfolio, plan))}


def nord_pool_files(portfolio: Portfolio, plan: DayPlan, auction_file: Path) -> dict[str, bytes]:
    """Nord Pool counts purchases positive, so every volume changes its sign."""
    options, timeline = portfolio.bidding, portfolio.timeline(plan.day)
    if not (options.exchange_portfolio and options.exchange_area):
        raise HeadraceError(
            "portfolio.yaml, bidding: Nord Pool's orders need exchange_portfolio and "
            "exchange_area. Add them."
        )
    auction = read_auction(auction_file, options.exchange_portfolio, options.exchange_area)
    spans = list(
        zip(timeline.edges_s[: timeline.kept].tolist(), timeline.edges_s[1:].tolist(), strict=False)
    )
    if missing := [
        start_s for start_s, end_s in spans if (start_s, end_s) not in auction.contracts
    ]:
        raise HeadraceError(
            f"{auction_file}: no contract of {timeline.minutes} minutes in {options.exchange_area} "
            f"starts at {timeline.shown(missing[0])}. Use that day's auction."
        )
    ids = [auction.contracts[span] for span in spans]
    orders = within_auction(Orders.of(plan.tables, timeline), auction, portfolio, timeline)
    head = {
        "auctionId": auction.id,
        "portfolio": options.exchange_portfolio,
        "areaCode": options.exchange_area,
        "comment": f"Headrace version {plan.result['version']}",
    }
    curves = [
        {
            "contractId": contract,
            "curvePoints": [
                {"price": price, "volume": 0.0 - mw}
                for price, mw in zip(
                    curve.prices_eur_mwh.tolist(), curve.volumes_mw.tolist(), strict=True
                )
            ],
        }
        for contract, curve in zip(ids, orders.curves, strict=True)
    ]
    # The two blocks of a spread pair name each other.
    partners = {block.parent: block.name for block in orders.blocks if block.link == "loop"}
    blocks = [
        {
            "name": block.name,
            "price": float(block.price_eur_mwh),
            "minimumAcceptanceRatio": 1,
            "linkedTo": partners.get(block.name, block.parent),
            "exclusiveGroup": None,
            "isSpreadBlock": block.link == "loop" or block.name in partners,
            "periods": [
                {"contractId": c, "volume": -mw}
                for c, mw in zip(ids, block.volumes_mw.tolist(), strict=True)
                if mw
            ],
        }
        for block in orders.blocks
    ]
    bodies = {"curveorders.json": {"curves": curves}} | (
        {"blockorders.json": {"blocks": blocks}} if blocks else {}
    )
    return {name: json.dumps(head | body, indent=1).encode() for name, body in bodies.items()}
