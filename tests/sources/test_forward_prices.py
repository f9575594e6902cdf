"""Forward prices, as desks write them."""

import re
from datetime import date, datetime

import openpyxl
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import show_log
from pipeline.day.forward_price import ForwardPrice
from pipeline.sources.forward_prices import read_forward_prices
from tests.support.plans import battery, portfolio
from tests.support.projects import write

HEADING = "issued,product,price_eur_mwh"
MARCH, APRIL = ("2025-03-01", "2025-03-31"), ("2025-04-01", "2025-04-30")
WEEK, QUARTER = ("2025-02-10", "2025-02-16"), ("2025-04-01", "2025-06-30")
YEAR = ("2026-01-01", "2026-12-31")


def instant_s(text):
    return int(datetime.fromisoformat(text).timestamp())


@pytest.fixture
def read(tmp_path):
    def of_files(*texts, names="abc", **sections):
        for name, text in zip(names, texts, strict=False):
            write(tmp_path / f"inputs/forward_prices/{name}.csv", text)
        with show_log():
            return read_forward_prices(tmp_path, portfolio(batteries={"B": battery()}, **sections))

    return of_files


def periods(quotes):
    return [(str(quote.first_day), str(quote.last_day)) for quote in quotes]


def prices(quotes):
    return [quote.price_eur_mwh for quote in quotes]


def test_no_folder_and_no_rows(read):
    assert read() == read(HEADING) == read("") == []


def test_a_quote(read):
    known_s, source = instant_s("2025-01-04T00:00+01:00"), "inputs/forward_prices/a.csv"
    assert read(f"{HEADING}\n2025-01-03,Mar-25,61.5\n2025-01-03,Apr-25,\n") == [
        ForwardPrice(date(2025, 3, 1), date(2025, 3, 31), 61.5, known_s, source)
    ]


@pytest.mark.parametrize(
    ("names", "period"),
    [
        ("2025-W07|W07-25|Week 7 2025|KW07/2025|FR Base Wk07-25", WEEK),
        ("2025-W01", ("2024-12-30", "2025-01-05")),
        ("W53-26", ("2026-12-28", "2027-01-03")),
        ("2025-03|Mar-25|March 2025|MAR25|03/2025|M03-25|2025M03|Mär 25", MARCH),
        ("Feb-28", ("2028-02-01", "2028-02-29")),
        ("Q2-25|2025-Q2|2025Q2|Q2 2025|2Q25|Baseload Q2-25", QUARTER),
        ("Cal-26|YR-26|2026|CAL 2026|Y26|2026.0", YEAR),
    ],
)
def test_product_names(read, names, period):
    for name in names.split("|"):
        assert periods(read(f"product,price_eur_mwh,issued\n{name},50,2024-12-20")) == [period]


@pytest.mark.parametrize(
    ("headings", "rows", "expected"),
    [
        ("first_day,last_day", "2025-03-01,2025-03-31", [MARCH]),
        ("first_day,last_day", "2025-03-04,2025-03-06", [("2025-03-04", "2025-03-06")]),
        ("start,end_exclusive", "2025-03-04,2025-03-06", [("2025-03-04", "2025-03-05")]),
        ("start,end", "2025-03-01,2025-03-31|2025-02-10,2025-02-16", [WEEK, MARCH]),
        ("start,end", "2025-03-01,2025-04-01|2025-02-10,2025-02-17", [WEEK, MARCH]),
        ("from,to", "2025-02-28T23:00Z,2025-03-31T22:00Z", [MARCH]),
        ("Start (UTC),End (UTC)", "2025-02-28 23:00,2025-03-31 22:00", [MARCH]),
        ("Delivery Start,Delivery End", "01.03.2025 00:00,31.03.2025 23:59", [MARCH]),
        ("first_day,last_day", "2025-03-01,2025-03-31 24:00", [MARCH]),
        ("start,kind", "2025-02-10,week|2025-04-01,Quarter|2026-01-01,Y", [WEEK, QUARTER, YEAR]),
        ("start,days", "2025-02-10,7", [WEEK]),
        ("start,months", "2025-04-01,3", [QUARTER]),
        ("month", "2025-03-01", [MARCH]),
        ("week_start", "2025-02-10", [WEEK]),
        ("time", "2025-03-01|2025-04-01", [MARCH, APRIL]),
        ("year,week", "2025,7", [WEEK]),
        ("year,period", "2025,Q2|2026,Cal", [QUARTER, YEAR]),
        ("product,start,end", "Mar-25,2025-03-01,2025-04-01", [MARCH]),
        ("product,delivery", "Base Month,2025-03-01", [MARCH]),
    ],
)
def test_periods_from_days(read, headings, rows, expected):
    lines = [f"2025-01-03,{row},50" for row in rows.split("|")]
    assert periods(read("\n".join([f"issued,{headings},price_eur_mwh", *lines]))) == expected


@pytest.mark.parametrize(
    ("heading", "cell", "known"),
    [
        ("Trade Date", "03.01.2025", "2025-01-04T00:00+01:00"),
        ("date", "2025-03-30", "2025-03-31T00:00+02:00"),
        ("as_of", "2025-01-03 00:00:00", "2025-01-04T00:00+01:00"),
        ("issued", "2025-01-03T00:00Z", "2025-01-03T00:00Z"),
        ("issue_time", "2025-01-03 18:00", "2025-01-03T18:00+01:00"),
        ("issued_utc", "2025-01-03 18:00", "2025-01-03T18:00Z"),
        ("published", "2025-10-26 02:30", "2025-10-26T02:30+01:00"),
    ],
)
def test_when_a_quote_is_known(read, heading, cell, known):
    (quote,) = read(f"{heading},product,price_eur_mwh\n{cell},Cal-26,50")
    assert quote.issued_s == instant_s(known)


def test_a_title_may_give_the_issue_and_the_unit(read):
    (quote,) = read(
        "Futures in EUR/MWh\nAs of;03.01.2025\n\nProduct;Price\nCal-26;61,5\nSource: us"
    )
    assert (quote.price_eur_mwh, quote.issued_s) == (61.5, instant_s("2025-01-04T00:00+01:00"))


def test_a_column_per_product(read):
    text = "Trade date,Mar-25,Peak Mar-25,2026\n2025-01-03,60,90,70\n2025-01-06,61,91,"
    rules = {"forward_prices": {"files": [{"file": "*", "unit": "EUR/MWh"}]}}
    quotes = read(text, inputs=rules)
    assert (periods(quotes), prices(quotes)) == ([MARCH, YEAR, MARCH], [60, 70, 61])


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Product", "As of", "Price (ct/kWh)"])
    book.active.append([2026, datetime(2025, 1, 3), 6.15])
    (tmp_path / "inputs/forward_prices").mkdir(parents=True)
    book.save(tmp_path / "inputs/forward_prices/curve.xlsx")
    assert (periods(read()), prices(read())) == ([YEAR], [61.5])


@pytest.mark.parametrize(
    ("headings", "rows", "warning"),
    [
        ("product,price_eur_mwh", "Cal-26 Peak,90|Cal-26 Base,50", "not for base load"),
        ("product,x,price_eur_mwh", "Cal-26,Off-Peak,40|Cal-26,Base,50", "not for base load"),
        ("product,load,price_eur_mwh", "Cal-26,P,90|Cal-26,B,50", "not for base load"),
        ("product,zone,price_eur_mwh", "Cal-26,SYS,90|Cal-26,France,50", "'SYS' and not for FR"),
        ("product,price_eur_mwh", "DE Cal-26,90|FR Cal-26,50", "'DE-LU' and not for FR"),
        ("product,Peak (EUR/MWh),Base (EUR/MWh)", "Cal-26,90,50", ""),
        ("product,DE (EUR/MWh),FR (EUR/MWh)", "Cal-26,90,50", ""),
        ("product,price_de_eur_mwh,price_fr_eur_mwh", "Cal-26,90,50", ""),
        ("product,price_chf_mwh,price_eur_mwh", "Cal-26,90,50", ""),
        ("product,Close (EUR/MWh),Settlement (EUR/MWh),Volume (MWh)", "Cal-26,90,50,7", ""),
    ],
)
def test_only_base_load_in_the_own_zone_counts(read, capsys, headings, rows, warning):
    lines = [f"2025-01-03,{row}" for row in rows.split("|")]
    assert prices(read("\n".join([f"issued,{headings}", *lines]))) == [50]
    assert warning in capsys.readouterr().err


def test_a_files_name_may_say_peak_or_a_zone(read):
    texts = [f"{HEADING}\n2025-01-03,Cal-26,{price}" for price in (50, 90, 70)]
    assert prices(read(*texts, names=["base", "peak", "zone_DE"])) == [50]


def test_the_last_file_counts(read, capsys):
    texts = [f"{HEADING}\n2025-01-03,{row}" for row in ("Cal-26,50", "2026,51")]
    assert prices(read(*texts)) == [51]
    assert "b.csv differs from 'inputs/forward_prices/a.csv'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("product,price_eur_mwh|Cal-26,50", "a replay could use them"),
        ("date,price_eur_mwh|2025-03-01,50|2025-04-01,50", "a replay could use them"),
        (f"{HEADING}|@,Cal-26,50|,Cal-27,50", "line 3: the issue date is missing"),
        (f"{HEADING}|@,Cal-26,50|@,2026,51", "line 3: a second, different price"),
        (f"{HEADING}|@,M+1,50", "line 2: 'M+1' names no delivery period"),
        (f"{HEADING}|@,W53-25,50", "names no delivery period"),
        (f"{HEADING}|@,25-03,50", "names no delivery period"),
        (f"{HEADING}|@,Q2-25,50|@,2025-03-01,50", "line 3: '2025-03-01' names no delivery"),
        (f"{HEADING}|@,2025-03-01,50", "has no end"),
        (f"{HEADING}|@,Peak Cal-26,50", "no other quote remains"),
        (f"{HEADING}|@,Cal-26,500000", "cannot be right"),
        ("issued,product,DE (EUR/MWh)|@,Cal-26,50", "not for FR"),
        ("issued,product,price|@,Cal-26,50", "does not say that the price is in EUR/MWh"),
        ("issued,product,price_nok_mwh|@,Cal-26,50", "does not say that the price is in EUR/MWh"),
        (f"{HEADING},currency|@,Cal-26,50,CHF", "the currency is CHF"),
        (f"{HEADING},unit|@,Cal-26,50,GBP/MWh", "'GBP/MWh' does not say"),
        ("issued,product,bid_eur_mwh,ask_eur_mwh|@,Cal-26,50,51", "could mean the same"),
        (f"{HEADING},start|@,Mar-25,50,2025-04-01", "does not start on 2025-04-01"),
        (f"{HEADING},start,end|@,Mar-25,50,2025-03-01,2025-04-30", "may be the last day"),
        ("issued,start,end,price_eur_mwh|@,2025-03-04,2025-03-06,50", "may be the last day"),
        ("issued,start,last_day,price_eur_mwh|@,2025-03-01,2025-04-01,50", "may be the last day"),
        (
            "issued,start,end,price_eur_mwh|@,2025-03-01,2025-03-31,50|@,2025-04-01,2025-05-01,50",
            "may be the last day",
        ),
        ("issued,start,last_day,price_eur_mwh|@,2025-03-09,2025-03-01,50", "ends before it starts"),
        ("issued,start,kind,price_eur_mwh|@,2025-03-02,month,50", "no month starts on 2025-03-02"),
        ("issued,start,days,price_eur_mwh|@,2025-03-03 08:00,1,50", "not the start of a day"),
        ("a,b|1,2", "no table of forward prices"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(HeadraceError, match=f"inputs/forward_prices/a.csv.*{re.escape(message)}"):
        read(text.replace("|", "\n").replace("@", "2025-01-03"))
