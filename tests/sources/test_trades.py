"""Accepted volumes and intraday trades."""

import re
from datetime import date, datetime

import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import show_log
from pipeline.day.facts import Trades
from pipeline.sources.trades import read_trades
from tests.support.plans import DAY, battery, portfolio
from tests.support.projects import stamps, write

HEADING = "time,minutes,market,sale_mw,price_eur_mwh"
TEN = "2025-01-06T10:00+01:00"
AUTUMN = date(2025, 10, 26)


@pytest.fixture
def trades(tmp_path):
    def of_files(*texts, day=DAY, known=None, **sections):
        fleet = portfolio(batteries={"B": battery()}, **sections)
        for name, text in zip("abc", texts, strict=False):
            write(tmp_path / f"inputs/trades/{name}.csv", text)
        known_s = known and datetime.fromisoformat(known).timestamp()
        with show_log():
            return read_trades(tmp_path, fleet).of_day(fleet.timeline(day), known_s)

    return of_files


def auction(mw, times=None):
    return "\n".join([HEADING, *(f"{time},,DA,{mw}," for time in times or stamps())]) + "\n"


def traded(values):
    return {t: value for t, value in enumerate(values) if value}


def test_a_day_without_trades(trades):
    assert trades() == trades(HEADING) == trades(auction(5), day=date(2025, 1, 7)) == Trades()


def test_auction_rows_add_up(trades):
    accepted_mw = [5] * 10 + [3, 3] + [5] * 12
    assert trades(auction(5) + f"{TEN},120,Day-Ahead,-2,") == Trades(accepted_mw)


def test_a_cut_auction_stops_only_its_day(trades):
    text = auction(5, stamps(days=2)[:-3])
    assert trades(text).accepted_mw == [5] * 24
    with pytest.raises(HeadraceError, match="no row for 2025-01-07T21:00"):
        trades(text, day=date(2025, 1, 7))


def test_the_last_file_gives_the_auction(trades, capsys):
    assert trades(auction(5), auction(5)).accepted_mw == [5] * 24
    assert capsys.readouterr().err == ""
    assert trades(auction(5), auction(6)).accepted_mw == [6] * 24
    assert "b.csv is used" in capsys.readouterr().err


def test_a_product_counts_by_its_energy(trades):
    day = trades(
        f"{HEADING}\n2025-01-06T10:15+01:00,15,ID,8,100\n2025-01-05T23:00+01:00,150,ID,-4,-999"
    )
    assert day.accepted_mw == []
    assert traded(day.intraday_mw) == {0: -4, 1: -2, 10: 2}
    assert traded(day.intraday_revenue_eur) == {0: 3996, 1: 1998, 10: 200}


@pytest.mark.parametrize(
    "text",
    [
        f"time,end,market,side,volume_mw,price_eur_mwh\n{TEN},2025-01-06T09:30Z,ID,Buy,2.5,80",
        f"time,minutes,market,type,volume_kw,price (ct/kWh)\n{TEN},30,ID,buy,2500,8",
        f"time,minutes,market,volume_mwh,price_eur_mwh,remarks\n{TEN},30,XBID,-1.25,80,late",
        f"time,minutes,market,sale_mw,purchase_mw,price_eur_mwh\n{TEN},30,ID,,2.5,80",
        "\ufeffDate;From;To;Market;Sale (MW);Price (€/MWh)\n06.01.2025;10:00;10:30;ID;-2,5;80,0",
        f"{HEADING}\n,,,MW,EUR/MWh\n{TEN},30,ID,-2.5,80",
        "time (UTC),market,sale_mw,price_eur_mwh\n2025-01-06 09:00 - 09:30,ID,-2.5,80",
    ],
)
def test_ways_to_write_one_purchase(trades, text):
    day = trades(text)
    assert (traded(day.intraday_mw), traded(day.intraday_revenue_eur)) == ({10: -1.25}, {10: -100})


def test_what_may_be_a_failed_export_brings_a_warning(trades, capsys):
    assert trades("", f"{HEADING.replace('sale', 'volume')}\n{TEN},60,ID,5,10").intraday_mw[10] == 5
    said = capsys.readouterr().err
    assert "a.csv: it is empty" in said
    assert "b.csv: its volumes have no side" in said


def test_later_trades_are_not_known(trades):
    rows = [f"2025-01-06T0{h}:00Z,{TEN},60,ID,{h},10" for h in (6, 7)] + [f",{TEN},60,ID,1,10"]
    text = "\n".join([f"traded,{HEADING}", *rows])
    assert trades(text).intraday_mw[10] == 14
    assert trades(text, known="2025-01-06T06:00Z").intraday_mw[10] == 7


def test_cumulative_exports_count_once_by_id(trades, capsys):
    first = f"{HEADING},id\n{TEN},60,ID,5,10,007\n"
    assert trades(first, first.replace("007", "7") + f"{TEN},60,ID,5,10,8").intraday_mw[10] == 10
    assert capsys.readouterr().err == ""
    assert trades(first, first.replace(",5,", ",4,")).intraday_mw[10] == 4
    assert "differ in the trade 7" in capsys.readouterr().err
    with pytest.raises(HeadraceError, match="a trade for another time"):
        trades(first, first.replace("T10", "T11"))


def test_cumulative_exports_without_ids(trades, capsys):
    row = f"\n{TEN},60,ID,5,10"
    assert trades(HEADING + 2 * row).intraday_mw[10] == 10
    assert capsys.readouterr().err == ""
    assert trades(HEADING + 2 * row, HEADING + 3 * row).intraday_mw[10] == 15
    assert "Add a column id" in capsys.readouterr().err
    assert trades(HEADING + 2 * row, f"{HEADING},id{row},1").intraday_mw[10] == 10


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("day", [AUTUMN, date(2025, 3, 30)])
def test_local_times_on_a_clock_change(trades, day, minutes):
    times = [time[:16] for time in stamps(day, 2, minutes)]
    count = len(stamps(day, 1, minutes))
    rows = [f"{times[t]},{times[t + 1]},auction,{t}" for t in range(count)]
    text = "\n".join(["time,end,market,sale_mw", *rows])
    accepted_mw = trades(text, day=day, market={"interval_minutes": minutes}).accepted_mw
    assert accepted_mw == list(range(count))


def test_an_intraday_trade_in_the_doubled_hour_needs_its_offset(trades):
    text = f"{HEADING}\n2025-10-26T02:00,60,ID,5,10"
    assert trades(text) == Trades()
    with pytest.raises(HeadraceError, match="line 2: the clock shows this time twice"):
        trades(text, day=AUTUMN)
    assert traded(trades(text.replace(":00", ":00+01:00"), day=AUTUMN).intraday_mw) == {3: 5}


def test_options_say_what_the_file_does_not(trades):
    rule = {"file": "*", "date_order": "month_first", "timezone": "UTC"}
    text = f"{HEADING}\n01/06/2025 09:00,60,ID,5,10"
    assert traded(trades(text, inputs={"trades": {"files": [rule]}}).intraday_mw) == {10: 5}
    with pytest.raises(ValueError, match="scale does not apply"):
        trades(text, inputs={"trades": {"files": [rule | {"scale": 2}]}})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADING}\n{TEN},,ID,5,10", "a.csv, line 2: an intraday trade needs its length"),
        (f"{HEADING}\n{TEN},60,ID,5,", "line 2: an intraday trade needs its price"),
        (f"{HEADING}\n{TEN},60,ID,,10", "line 2: the volume is missing"),
        (f"{HEADING}\n{TEN},0,ID,5,10", "line 2: the delivery does not end after"),
        (f"{HEADING}\n{TEN},60,OTC,5,10", "line 2: 'OTC' is no market"),
        (f"{HEADING}\n{TEN},60,ID,5,10\n,60,ID,5,10", "line 3: no date and time"),
        (f"{HEADING},side\n{TEN},60,ID,5,10,buy", "line 2: the side 'buy' contradicts"),
        (f"{HEADING},currency\n{TEN},60,ID,5,10,NOK", "line 2: the currency is NOK"),
        (f"{HEADING},unit\n{TEN},60,ID,5,10,kW", "line 2: the unit kW is not the MW"),
        (f"{HEADING},status\n{TEN},60,ID,5,10,Cancelled", "line 2: this trade is 'Cancelled'"),
        (f"{HEADING},id\n{TEN},60,ID,5,10,1.2E+11", "line 2: a spreadsheet has rounded the id"),
        (f"{HEADING},id\n{TEN},60,ID,5,10,1\n{TEN},60,ID,6,10,1", "line 3: the id 1 is that of"),
        (f"{HEADING.replace('eur', 'gbp')}\n{TEN},60,ID,5,10", "not say that it is in EUR/MWh"),
        (f"{HEADING.replace('sale_mw', 'volume')}\n{TEN},60,ID,5,10", "no known unit of power"),
        (auction(5, stamps(minutes=15)), "line 3: 2025-01-06T00:15+01:00 does not start an"),
    ],
)
def test_bad_trades(trades, text, message):
    with pytest.raises(HeadraceError, match=re.escape(message)):
        trades(text)
