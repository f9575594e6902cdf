"""Quotes for weeks, months, quarters and years, from inputs/forward_prices/."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.headings import BRACKETS, squashed
from pipeline.basics.log import log
from pipeline.basics.text import read_bytes, slug
from pipeline.day.forward_price import ForwardPrice
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.zones import find_zone, same_zone, zone_among
from pipeline.sources.delivery_periods import (
    PERIOD_HEADINGS,
    delivery_periods,
    name_columns,
    start_column,
)
from pipeline.sources.folder import InputFile, files_with_rules
from pipeline.sources.kinds import PLAUSIBLE
from pipeline.sources.limits import MAX_FILE_BYTES
from pipeline.sources.products import product_period
from pipeline.sources.reading import file_tables
from pipeline.sources.tables.headed import Headed
from pipeline.sources.tables.numbers import decimal_mark, is_missing, parse_numbers
from pipeline.sources.tables.records import Records
from pipeline.sources.tables.stamps import is_written_stamp, parse_stamps
from pipeline.sources.tables.table import Table, distinct
from pipeline.sources.units import FOREIGN, Unit, parse_unit, split_unit

_ISSUED = (
    "(forecast|model)?(issued?|run|init|reference|created|published|asof|asat|traded|quoted)"
    "(at|on|day|date|time|datetime)?|handelstag|stand"
    "|(trade|trading|quote|quotation|settlement|valuation|curve|publication)(day|date|time)"
)
# The issue if other columns give the delivery, and else the delivery's start.
_DATE = "date|day|time|datetime|timestamp|datum"
_ZONE = "(bidding|price|market|delivery)?(zone|area)|country|region|hub"
_PROFILE = "load(type|profile|shape)?|profile|shape"
_PRICE = "(forward|futures?|base(load)?)?(price|preis|prix|value)?"
_SETTLED = "(settle(ment)?|clos(e|ing)|mid|dailyfix)(price)?"
_NOT_BASE = re.compile(r"(?<![a-z])(?:off_?)?peak|pointe|spitze|weekend|(?<![a-z])epad")
_BASE = re.compile("base|grundlast")
_TITLE_ISSUE = re.compile(r"(?i)(?:as.(?:of|at)|issued?|trad(?:e|ing).da(?:te|y))\b\D{0,10}(\d.*)")
_HEADED = Headed(
    lambda heading: bool(
        re.fullmatch(f"{_ISSUED}|{_DATE}|{_ZONE}|{PERIOD_HEADINGS}|price", squashed(heading))
        or split_unit(heading)[1]
    ),
    "no table of forward prices was found. Write one like: issued,product,price_eur_mwh "
    "and below it 2025-01-03,Q2-25,61.5",
)


def read_forward_prices(folder: Path, portfolio: Portfolio) -> list[ForwardPrice]:
    """The base-load quotes for the portfolio's zone, in the order of their issue."""
    quotes: dict[tuple, ForwardPrice] = {}
    left_out: list[str] = []
    for file in files_with_rules(folder, portfolio, "forward_prices"):
        replaced = set()
        for quote in _read_file(file, portfolio, left_out):
            key = quote.issued_s, quote.first_day, quote.last_day
            if key in quotes and quotes[key].price_eur_mwh != quote.price_eur_mwh:
                replaced.add(quotes[key].source)
            quotes[key] = quote
        if replaced:
            log.warning(
                f"{file.label} differs from {listed(sorted(replaced))} in quotes of the same "
                "period and issue. It is used, because its name sorts later."
            )
    if left_out and not quotes:
        raise HeadraceError(
            f"{left_out[0]}, and no other quote remains. Give base-load prices for "
            f"{portfolio.market.zone}, or remove the file."
        )
    for note in left_out:
        log.warning(f"{note}.")
    return [quotes[key] for key in sorted(quotes)]


def _read_file(file: InputFile, portfolio: Portfolio, left_out: list[str]) -> list[ForwardPrice]:
    raw, quotes = read_bytes(file.path, file.label, MAX_FILE_BYTES), []
    for table in file_tables(raw, file.label, file.options, _HEADED):
        records = Records(_one_quote_a_row(table), file.options, portfolio.market.timezone)
        if len(table.places):
            price = _price_column(records, portfolio.market.zone)
            left_out += _keep_base_load(records, price, portfolio.market.zone)
            quotes += _quotes(records, price, portfolio) if len(records.table.places) else []
        for note in records.table.notes:
            log.warning(f"{file.label}: {note}.")
    if not quotes and not left_out:
        log.warning(f"{file.label}: it holds no price. Export it again, or remove it.")
    return quotes


def _one_quote_a_row(table: Table) -> Table:
    """Of a table that has a column per product."""
    names = [
        split_unit(heading)[0] if split_unit(heading)[1] else heading for heading in table.headings
    ]
    plain = [re.sub(r"(?i)(off.?)?peak(load)?", "", name) for name in names]
    products = [n for n, name in enumerate(plain) if product_period(name)]
    if not products:
        return table
    others = [n for n in range(len(names)) if n not in products]
    units = [split_unit(table.headings[n])[1] for n in products]
    added = {
        "product": [names[n] for n in products],
        "unit": [
            "" if unit is None else table.headings[n] if unit.quantity == FOREIGN else unit.name
            for n, unit in zip(products, units, strict=True)
        ],
    }
    if not any(units):
        del added["unit"]
    return replace(
        table,
        headings=[*(table.headings[n] for n in others), *added, "price"],
        columns=[
            *(np.tile(table.columns[n], len(products)) for n in others),
            *(np.repeat(np.array(x, dtype=object), len(table.places)) for x in added.values()),
            np.concatenate([table.columns[n] for n in products]),
        ],
        places=np.tile(table.places, len(products)),
    )


def _heading_zone(heading: str) -> str | None:
    stem = split_unit(heading)[0]
    inside = filter(None, map(find_zone, [*BRACKETS.findall(heading), stem, *stem.split("_")]))
    return zone_among(heading) or next(inside, None)


def _price_column(records: Records, zone: str) -> int:
    """Of several, that for base load, for the zone, in euros, and the settlement price."""
    headings = records.table.headings
    stems = [squashed(split_unit(heading)[0]) for heading in headings]
    units = [split_unit(heading)[1] for heading in headings]
    columns = [
        n
        for n, (stem, unit) in enumerate(zip(stems, units, strict=True))
        if (unit and unit.quantity in ("price", FOREIGN))
        or (not unit and stem and re.search(f"^(?:{_PRICE}|{_SETTLED})$|price$", stem))
        or (not unit and (find_zone(stem) or squashed(headings[n]) == "price"))
    ]
    preferences: tuple[Callable[[int], object], ...] = (
        lambda n: not _NOT_BASE.search(slug(headings[n])),
        lambda n: same_zone(_heading_zone(headings[n]) or zone, zone),
        lambda n: same_zone(_heading_zone(headings[n]) or "", zone),
        lambda n: (unit := units[n]) is None or unit.quantity == "price",
        lambda n: re.fullmatch(f"{_PRICE}|{_SETTLED}", stems[n]),
        lambda n: stems[n].startswith("settle"),
    )
    for is_preferred in preferences:
        columns = list(filter(is_preferred, columns)) or columns
    if len({_heading_zone(headings[n]) for n in columns} - {None}) == len(columns):
        # Each is for another zone.
        columns = columns[:1]
    if (column := records.only(columns)) is None:
        raise HeadraceError(
            f"{records.table.label}: no column of prices among {listed(headings, 15)}. "
            "Add one headed price_eur_mwh."
        )
    return column


def _each(cells: np.ndarray, read: Callable[[str], object]) -> np.ndarray:
    codes, texts = distinct(cells)
    return np.array([read(text) for text in texts], dtype=object)[codes]


def _keep_base_load(records: Records, price: int, zone: str) -> list[str]:
    """Drops the rows for other hours or zones, and says so. A row outranks a title or file name."""
    table = records.table
    name = PurePosixPath(table.label.removeprefix("inputs/forward_prices/")).with_suffix("")
    titles = " ".join([str(name), *table.preamble])
    is_other, is_base = (
        np.full(len(table.places), bool(words.search(slug(table.headings[price]))))
        for words in (_NOT_BASE, _BASE)
    )
    zones = np.full(len(table.places), _heading_zone(table.headings[price]) or "", dtype=object)
    for cells in table.columns:
        # Under any heading, a column that says peak or names a zone must not be passed over.
        if re.search("[a-zA-Z]{2}", "".join(distinct(cells)[1])):
            is_other |= _each(cells, lambda text: _NOT_BASE.search(slug(text))).astype(bool)
            is_base |= _each(cells, lambda text: _BASE.search(slug(text))).astype(bool)
            named = _each(cells, lambda text: find_zone(text) or zone_among(text) or "")
            zones = np.where(zones == "", named, zones)
    stated = records.cells(records.find(_ZONE))
    zones = np.where(stated == "", zones, stated)
    zones[zones == ""] = zone_among(titles) or zone
    if _NOT_BASE.search(slug(titles)) and not _BASE.search(slug(titles)):
        is_other |= ~is_base
    profiles = records.cells(records.find(_PROFILE))
    is_other |= ~_each(profiles, lambda text: slug(text) in ("", "b", "bl")).astype(bool) & ~is_base
    is_away = ~_each(zones, lambda text: same_zone(text, zone)).astype(bool)
    reasons = {
        f"are for {listed(distinct(zones[is_away])[1])} and not for {zone}": is_away,
        "are not for base load": is_other & ~is_away,
    }
    notes = [
        f"{table.label}: {rows.sum()} of its quotes, the first in {table.place_word} "
        f"{table.places[rows][0]}, {reason} and are left out"
        for reason, rows in reasons.items()
        if rows.any()
    ]
    table.keep_rows(~is_away & ~is_other)
    return notes


def _quotes(records: Records, price: int, portfolio: Portfolio) -> list[ForwardPrice]:
    table = records.table
    cells = records.cells(price)
    mark = decimal_mark(table, [cells], records.options.decimal)
    prices = parse_numbers(table, cells, table.headings[price], mark)
    table.keep_rows(~np.isnan(prices))
    if not len(table.places):
        return []
    prices = (prices[~np.isnan(prices)] * _factors(records, price)).round(9)
    low, high = PLAUSIBLE["price"]
    records.refuse(
        (prices < low) | (prices > high), "{} EUR/MWh cannot be right. Check the unit.", prices
    )
    issued, start, dated = records.find(_ISSUED), start_column(records), records.find(_DATE)
    has_products = any(product_period(records.cells(n)[0]) for n in name_columns(records))
    if start is None and not has_products and dated is not None:
        start = dated
    elif issued is None:
        issued = dated
    issued_s = _issued_s(records, issued)
    first, last = delivery_periods(records, start, issued_s, portfolio.clocks.day_timezone())
    keys = zip(issued_s.tolist(), first.tolist(), last.tolist(), strict=True)
    rows: dict[tuple, int] = {}
    for row, key in enumerate(keys):
        if prices[other := rows.setdefault(key, row)] != prices[row]:
            raise table.error(
                row,
                f"a second, different price for the period and issue of {table.place_word} "
                f"{table.places[other]}. Remove one, or tell them apart by a column zone or load.",
            )
    return [
        ForwardPrice(first_day, last_day, float(prices[row]), at_s, table.label)
        for (at_s, first_day, last_day), row in rows.items()
    ]


def _title_unit(table: Table) -> Unit | None:
    written = re.findall(r"(?i)[\w€$£]+ ?(?:/|per) ?[mk]wh", " ".join(table.preamble))
    return parse_unit(written[0]) if len(set(written)) == 1 else None


def _factors(records: Records, price: int) -> np.ndarray:
    """To EUR/MWh, for each row."""
    table, heading = records.table, records.table.headings[price]
    currencies = records.cells(records.find("currency|ccy|wahrung|devise"))
    is_euro = _each(currencies, lambda text: slug(text) in ("eur", "euro", "eur_mwh")).astype(bool)
    records.refuse(
        ~is_euro & (currencies != ""),
        "the currency is {}. Convert the price to EUR/MWh.",
        currencies,
    )
    own = split_unit(heading)[1]
    usual = own or parse_unit(records.options.unit or "") or _title_unit(table)
    usual = usual or (parse_unit("EUR/MWh") if is_euro.all() else None)
    stated, factors = records.cells(records.find("(price)?units?")), np.ones(len(table.places))
    for text in distinct(stated)[1]:
        rows, unit = stated == text, usual if slug(text) in ("", "mwh") else parse_unit(text)
        if unit is None or unit.quantity != "price" or (own and unit != own):
            raise table.error(
                int(np.argmax(rows)),
                f"'{text or heading}' does not say that the price is in EUR/MWh. Give it in that, "
                "headed price_eur_mwh, or state unit under inputs in portfolio.yaml.",
            )
        factors[rows] = unit.factor
    return factors


def _issued_s(records: Records, column: int | None) -> np.ndarray:
    """A day's quotes are known once it is over."""
    table = records.table
    if column is not None:
        cells, heading = records.cells(column), table.headings[column]
    else:
        titles = (_TITLE_ISSUE.search(line) for line in table.preamble)
        written = [title[1].strip(" ,.)") for title in titles if title]
        if len(written) != 1 or not is_written_stamp(written[0]):
            raise HeadraceError(
                f"{table.label}: it does not say when its prices were quoted, so a replay could "
                "use them before they were known. Add a column issued, or a first line like "
                "'# As of 2025-01-03'."
            )
        cells, heading = np.full(len(table.places), written[0], dtype=object), "issued"
    records.refuse(_each(cells, is_missing).astype(bool), "the issue date is missing. Give it.")
    stamps = parse_stamps(table, cells, records.options.date_order)
    # Spreadsheets and data frames write a date as its midnight.
    is_date = np.isnan(stamps.offset_s) & (stamps.wall_s % 86400 == 0)
    is_date &= ~_each(cells, lambda text: "24:00" in text).astype(bool)
    next_days = (stamps.wall_s // 86400 + 1).astype("datetime64[D]").astype(str).astype(object)
    issued_s = np.zeros(len(cells))
    for rows, texts in ((is_date, next_days), (~is_date, cells)):
        if rows.any():
            # The later reading, lest a quote count as known before it was.
            issued_s[rows] = records.instants(np.where(rows, texts, ""), heading).late_s[rows]
    return issued_s.astype(np.int64)
