"""One table of trades, as tidy rows."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.headings import squashed
from pipeline.basics.text import slug
from pipeline.sources.kinds import PLAUSIBLE
from pipeline.sources.tables.clock import zone_in
from pipeline.sources.tables.numbers import is_missing
from pipeline.sources.tables.records import Records
from pipeline.sources.tables.stamps import parse_stamps
from pipeline.sources.tables.table import distinct
from pipeline.sources.units import Unit, parse_unit, split_unit

_DATE = "(delivery)?(date|day)|datum"
_START = "(delivery)?(time|start(time)?|from|period)|datetime|timestamp|mtu|von"
_END = "(delivery)?(end(time)?|to|until)|bis"
_MINUTES = "(interval|duration|length|resolution)?min(utes)?"
_TRADED = "traded(at|on)?|(trade|trading|execution|deal)time(stamp)?|executed(at)?"
_ID = "(trade|deal)?id|(trade|deal)(no|number)"
_SIDE = "side|direction|buy(or)?sell|bs"
_SALE = "(net)?(sales?|sell|sold)(volume)?"
_PURCHASE = "(purchases?|buy|bought)(volume)?"
_VOLUME = "(net|accepted|traded|executed)?(volume|quantity|qty|power|energy)|"
_PRICE = "(trade|execution)?(price|preis|prix)|"
_AUCTION = "(dayahead|da|spot)(auction|market)?|auction|dam|daa|sdac|elspot"
_INTRADAY = r"(intraday|id)(auction|continuous|market)?\d?|ida\d?|id[cm]|continuous|xbid|sidc|elbas"
_BUYS, _SELLS = "b|buy|bought|purchase|kauf|achat", "s|sell|sold|sale|verkauf|vente"
_VOID = "cancell?ed|rejected|recalled|deleted|void|notaccepted"


class _Column(NamedTuple):
    number: int
    heading: str
    unit: Unit | None


def trade_rows(records: Records) -> pd.DataFrame:
    """A row per trade. `end_s` is NaN for an auction row that lasts one interval.

    `is_unclear` marks a row in the doubled hour that may be either of the two.
    """
    table = records.table
    is_auction = _is_auction(records)
    sale, purchase, volume = (_column(records, name) for name in (_SALE, _PURCHASE, _VOLUME))
    volumes = [column for column in (sale, purchase) if column] or ([volume] if volume else [])
    if purchase and volume and not sale:
        records.only([purchase.number, volume.number])
    if not volumes:
        raise _lacks(records, "volumes", "sale_mw")
    price = None if is_auction.all() else _column(records, _PRICE, "price")
    minutes, prices, *amounts = records.numbers(
        records.find(_MINUTES),
        price.number if price else None,
        *(column.number for column in volumes),
    )
    periods = _periods(records, is_auction, minutes)
    hours = (periods["end_s"] - periods["start_s"]) / 3600
    records.refuse(
        ~is_auction & np.isnan(hours),
        "an intraday trade needs its length. Give minutes or end.",
    )
    is_blank = np.isnan(amounts).sum(axis=0) == len(amounts)
    records.refuse(is_blank, "the volume is missing. Give it, 0 if none.")
    powers_mw = [
        _power_mw(records, column, np.nan_to_num(amount), hours)
        for column, amount in zip(volumes, amounts, strict=True)
    ]
    if purchase:
        records.refuse(
            powers_mw[-1] < 0, f"'{purchase.heading}' is negative. Give purchases there positive."
        )
        powers_mw[-1] = -powers_mw[-1]
    sale_mw = _signed_mw(records, np.sum(powers_mw, axis=0), bool(sale or purchase))
    statuses = records.cells(records.find("(trade|order)?(status|state)"))
    records.refuse(
        _fit(statuses, _VOID) & (sale_mw != 0),
        "this trade is '{}'. Remove the row, or set its volume to 0.",
        statuses,
    )
    traded = records.find(_TRADED)
    traded_heading = "" if traded is None else _zoned_heading(records, traded)
    return pd.DataFrame(
        periods
        | {
            "is_auction": is_auction,
            "sale_mw": sale_mw.round(9) + 0.0,
            "price_eur_mwh": _prices_eur_mwh(records, price, prices, ~is_auction),
            # The later reading, lest a trade count as known before it was made.
            "traded_s": records.instants(records.cells(traded), traded_heading).late_s,
            "id": _ids(records),
            "source": table.label,
            "place": [f"{table.place_word} {place}" for place in table.places],
        }
    )


def _fit(cells: np.ndarray, pattern: str) -> np.ndarray:
    codes, texts = distinct(cells)
    return np.array([bool(re.fullmatch(pattern, slug(t).replace("_", ""))) for t in texts])[codes]


def _lacks(records: Records, what: str, example: str) -> HeadraceError:
    return HeadraceError(
        f"{records.table.label}: no column of {what} among {listed(records.table.headings, 15)}. "
        f"Add one headed {example}."
    )


def _is_auction(records: Records) -> np.ndarray:
    if (column := records.find("market|markt|marche")) is None:
        raise _lacks(records, "markets", "market, with auction or intraday in each row")
    cells = records.cells(column)
    is_auction = _fit(cells, _AUCTION)
    records.refuse(
        ~is_auction & ~_fit(cells, _INTRADAY),
        "'{}' is no market. Write auction or intraday.",
        cells,
    )
    return is_auction


def _column(records: Records, pattern: str, quantity: str = "power") -> _Column | None:
    """Of several, the one in MW or EUR/MWh."""
    columns = {}
    for number, heading in enumerate(records.table.headings):
        stem, unit = split_unit(heading)
        name = squashed(stem) if unit else squashed(heading)
        fits_unit = unit is not None and unit.quantity == quantity
        if re.fullmatch(pattern, name) and (name or fits_unit):
            columns[number] = _Column(number, heading, unit)
    native = [n for n, one in columns.items() if one.unit and one.unit.name in ("MW", "EUR/MWh")]
    chosen = records.only(native or list(columns))
    return None if chosen is None else columns[chosen]


def _power_mw(
    records: Records, column: _Column, amounts: np.ndarray, hours: np.ndarray
) -> np.ndarray:
    unit, stated = column.unit, records.cells(records.find("(volume|quantity)?units?"))
    # Under `unit` there may also be a plant's unit, which says nothing of the volume.
    for text in distinct(stated)[1]:
        if (other := parse_unit(text)) and other.quantity == "power":
            unit = unit or other
            records.refuse(
                (stated == text) & (other != unit),
                f"the unit {text} is not the {unit.name} of '{column.heading}'. Give all in MW.",
            )
    if unit is None or unit.quantity != "power":
        raise HeadraceError(
            f"{records.table.label}: no known unit of power in '{column.heading}'. "
            "Give the volumes in MW, under a heading that ends in _mw."
        )
    if not unit.per_interval:
        return amounts * unit.factor
    records.refuse(np.isnan(hours), f"a volume in {unit.name} needs a length. Give minutes or end.")
    return amounts * unit.factor / hours


def _signed_mw(records: Records, volumes_mw: np.ndarray, has_sign: bool) -> np.ndarray:
    """`has_sign` if the heading says that what is positive is a sale."""
    column = records.find(_SIDE)
    if column is None:
        # Under any heading, a column of buy and sell must not be passed over.
        words = "buy|sell|bought|sold|purchase|sale|kauf|verkauf|achat|vente"
        columns = records.table.columns
        column = records.only(
            [
                n
                for n, cells in enumerate(columns)
                if _fit(cells[:100], words).any() and _fit(cells, f"{words}|").all()
            ]
        )
    if column is None:
        if not has_sign and (volumes_mw >= 0).all():
            records.table.notes.append(
                "its volumes have no side and none is negative, so all count as sales; "
                "head them sale_mw to confirm this, or add a column side"
            )
        return volumes_mw
    sides = records.cells(column)
    buys, sells = _fit(sides, _BUYS), _fit(sides, _SELLS)
    needs_none = (sides == "") & (has_sign | (volumes_mw <= 0))
    records.refuse(~(buys | sells | needs_none), "'{}' is no side. Write buy or sell.", sides)
    records.refuse(
        (sells & (volumes_mw < 0)) | (buys & (volumes_mw > 0) & has_sign),
        "the side '{}' contradicts the volume's sign. Give sale_mw with sales positive, or a "
        "positive volume_mw with a side.",
        sides,
    )
    return np.where(buys, -abs(volumes_mw), volumes_mw)


def _prices_eur_mwh(
    records: Records, column: _Column | None, prices: np.ndarray, needed: np.ndarray
) -> np.ndarray:
    if not needed.any():
        return prices
    if column is None:
        raise _lacks(records, "intraday prices in EUR/MWh", "price_eur_mwh")
    if column.unit is None or column.unit.quantity != "price":
        raise HeadraceError(
            f"{records.table.label}: '{column.heading}' does not say that it is in EUR/MWh. "
            "Give the prices in that, headed price_eur_mwh."
        )
    currencies = records.cells(records.find("currency|ccy|wahrung|devise"))
    records.refuse(
        needed & ~_fit(currencies, "eur|euro|eurmwh|"),
        "the currency is {}. Convert the price to EUR/MWh.",
        currencies,
    )
    records.refuse(needed & np.isnan(prices), "an intraday trade needs its price. Give it.")
    prices_eur_mwh = (prices * column.unit.factor).round(9)
    low, high = PLAUSIBLE["price"]
    records.refuse(
        needed & ((prices_eur_mwh < low) | (prices_eur_mwh > high)),
        "{} EUR/MWh cannot be right. Check the unit.",
        prices_eur_mwh,
    )
    return np.where(needed, prices_eur_mwh, np.nan)


def _ids(records: Records) -> list[str]:
    cells = records.cells(records.find(_ID))
    records.refuse(
        np.array([bool(re.fullmatch(r"(?i)\d[.,]\d+e\+\d+", cell)) for cell in cells]),
        "a spreadsheet has rounded the id to {}. Export it again, with ids as text.",
        cells,
    )
    # A spreadsheet drops the zeros before a number, or adds one after it.
    return ["" if is_missing(c) else re.sub(r"^'?0*(\d+)(?:[.,]0+)?$", r"\1", c) for c in cells]


def _start_columns(records: Records) -> list[int]:
    columns = [n for n in (records.find(_DATE), _first_start(records)) if n is not None]
    if not columns:
        raise _lacks(records, "delivery starts", "time")
    if not any(":" in cell for cell in records.cells(columns[-1])) and (
        records.find("(delivery)?(hour|quarter|interval|position)|stunde|heure") is not None
    ):
        raise _lacks(records, "clock times", "time, with values like 2025-03-31T14:00+02:00")
    return columns


def _first_start(records: Records) -> int | None:
    """A heading that names delivery goes before a mere `time`, and UTC before local time."""
    for pattern in ("(delivery)?start(time)?utc", "deliverystart(time)?", _START):
        if (column := records.find(pattern)) is not None:
            return column
    return None


def _zoned_heading(records: Records, column: int) -> str:
    """A column that names no time zone has that of the delivery start."""
    headings = records.table.headings
    if zone_in(headings[column]):
        return headings[column]
    return " ".join(headings[n] for n in _start_columns(records))


def _periods(
    records: Records, is_auction: np.ndarray, minutes: np.ndarray
) -> dict[str, np.ndarray]:
    columns, end = _start_columns(records), records.find(_END)
    parts = [[*re.split(r" [-\u2013] ", cell, maxsplit=1), ""] for cell in records.joined(columns)]
    start_cells, end_cells = np.array([part[:2] for part in parts], dtype=object).T
    heading = _zoned_heading(records, columns[-1])
    starts = records.instants(start_cells, heading, required=True)
    is_doubled = starts.early_s < starts.late_s
    # An auction has each interval once per order, so the rows' order tells the two hours apart.
    # Intraday trades come in any order and number.
    blocks = records.cells(records.find("block(name|id)?"))
    orders = list(zip(is_auction.tolist(), blocks, strict=True))
    start_s, is_unclear = starts.in_order(orders), is_doubled & ~is_auction
    for rows in starts.repeats(orders):
        is_unclear[rows] |= len(rows) != 2
    if end is not None:
        end_cells, heading = records.cells(end), _zoned_heading(records, end)
    ends = records.instants(_dated_ends(records, start_cells, end_cells, is_doubled), heading)
    end_s = np.where(ends.early_s > start_s, ends.early_s, ends.late_s)
    # Both of the doubled hours may be written as 02:00 to 03:00.
    end_s -= 3600 * ((start_s < starts.late_s) & (end_s > start_s + 3600) & is_auction)
    records.refuse(
        (end_s <= start_s) | (minutes <= 0),
        "the delivery does not end after it starts. Correct it.",
    )
    records.refuse(
        (abs(end_s - start_s - 60 * minutes) > 1) & ~is_unclear,
        "its end and its minutes disagree. Correct one.",
    )
    end_s = np.where(np.isnan(minutes), end_s, start_s + 60 * minutes)
    return {"start_s": start_s, "end_s": end_s, "is_unclear": is_unclear}


def _dated_ends(
    records: Records, starts: np.ndarray, ends: np.ndarray, is_doubled: np.ndarray
) -> np.ndarray:
    """An end that is a clock time alone lies on the day of its start, or on the next."""
    clocks = [re.fullmatch(r"(\d\d?):(\d\d)(?::00)?", cell) for cell in ends]
    if not any(clocks):
        return ends
    stamps, dated = parse_stamps(records.table, starts, records.options.date_order), ends.copy()
    for row, clock in enumerate(clocks):
        if clock and np.isnan(stamps.offset_s[row]):
            days, start_s = divmod(int(stamps.wall_s[row]), 86400)
            end_s = 3600 * int(clock[1]) + 60 * int(clock[2])
            days += end_s <= start_s - 3600 * int(is_doubled[row])
            dated[row] = f"{np.datetime64(days, 'D')} {ends[row]}"
    return dated
