"""Order files, read back after a trader and a spreadsheet have had them."""

import json
import re
from datetime import date, datetime
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import show_log
from pipeline.day.orders import Block, Curve, Orders
from pipeline.trading.order_files import csv_files, excel_files, nord_pool_files
from pipeline.trading.order_reading import order_file_day, read_orders
from tests.support.plans import DAY, battery, portfolio
from tests.support.projects import write
from tests.trading.test_auction_file import HOURS, NAMES, PAIR, auction

FLEET = portfolio(batteries={"B": battery(charge_mw=200, discharge_mw=200)}, bidding=NAMES)
BLOCKS = [
    *PAIR,
    Block("=Süd, 1", 50.1, 7.3 * HOURS[5:8].sum(axis=0)),
    Block("more", 40, HOURS[5], "linked", "=Süd, 1"),
]
AUTUMN = date(2025, 10, 26)


def bid(day=DAY, blocks=BLOCKS):
    prices = np.array([-500, 0, 100.1, 4000.0])
    hours = range(FLEET.timeline(day).kept)
    return Orders([Curve(prices, np.array([-20, -20, 80.5 + t, 80.5 + t])) for t in hours], blocks)


def written(folder, files=csv_files, orders=None, day=DAY, *more):
    tables = (orders or bid()).tables(FLEET.timeline(day))
    plan = SimpleNamespace(day=day, tables=tables, result={"version": 1})
    return [write(folder / f"{day}-v1-{n}", raw) for n, raw in files(FLEET, plan, *more).items()]


def plain(orders):
    curves = [(c.prices_eur_mwh.tolist(), c.volumes_mw.tolist()) for c in orders.curves]
    return curves, [
        (b.name, b.price_eur_mwh, b.volumes_mw.tolist(), b.link, b.parent) for b in orders.blocks
    ]


def read(paths, day=DAY, fleet=FLEET, **more):
    with show_log():
        return read_orders(paths, fleet, fleet.timeline(day), **more)


def edit(path, old, new):
    text, count = re.subn(old, new, path.read_text("utf-8"))
    assert count
    write(path, text)


@pytest.mark.parametrize("files", [csv_files, excel_files])
@pytest.mark.parametrize(("day", "blocks"), [(DAY, BLOCKS), (AUTUMN, []), (date(2025, 3, 30), [])])
def test_an_unedited_file_gives_the_same_orders(tmp_path, capsys, files, day, blocks):
    paths = written(tmp_path, files, bid(day, blocks), day)
    assert plain(read(paths, day)) == plain(read(paths[:1], day)) == plain(bid(day, blocks))
    assert order_file_day(paths, FLEET) == day
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("form", [r"\3.\2.\1 \4", r"\3/\2/\1 \4", r"\2/\3/\1 \4:00"])
def test_what_a_spreadsheet_does_on_saving(tmp_path, form):
    paths = written(tmp_path)
    for path in paths:
        edit(path, r",(?! )", ";")
        edit(path, r"(\d)\.(\d)", r"\1,\2")
        edit(path, r"(\d{4})-(\d\d)-(\d\d)T(\d\d:\d\d)\+\d\d:00", form)
        heading, *rows = path.read_text("utf-8").replace("'", "").splitlines()
        write(path, "\r\n".join(["\ufeff" + heading, ";;;;", *sorted(rows)[::-1], ";;;;"]))
    (curves, blocks), expected = plain(read(paths)), plain(bid())
    assert (curves, sorted(blocks)) == (expected[0], sorted(expected[1]))
    assert order_file_day([paths[0].rename(tmp_path / "sent.csv")], FLEET) == DAY


def test_an_edited_workbook(tmp_path):
    [path] = written(tmp_path, excel_files)
    book = openpyxl.load_workbook(path)
    book["curves"].append([None, datetime(2025, 1, 6), None, 200, 80.5])
    book["blocks"]["H7"] = 0
    book.create_sheet("notes").append(["sent by phone"])
    book.save(path)
    orders = read([path])
    assert orders.curves[0].prices_eur_mwh.tolist() == [-500, 0, 100.1, 200, 4000]
    assert [block.name for block in orders.blocks] == ["pump", "generate", "=Süd, 1"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (0, r".*,2025-01-06T07.*\n", "", "curves.csv: there is no curve for 2025-01-06T07:00"),
        (0, "-500.0", "-400", "line 2: the curve of 2025-01-06T00:00+01:00 starts at -400"),
        (0, "4000.0,80.5", "3000,80.5", "line 5: the curve of 2025-01-06T00:00+01:00 ends at"),
        (0, "100.1,80.5", "0,80.5", "line 4: the curve of 2025-01-06T00:00+01:00 has 0 EUR/MWh"),
        (0, "100.1,80.5", "100.1,81", "line 5: the sale of 2025-01-06T00:00+01:00 falls from 81"),
        (0, "100.1,80.5", "100.15,80.5", "line 4: 100.15 EUR/MWh is off the tick"),
        (0, "100.1,80.5", "100.1,80.25", "line 4: 80.25 MW is off the tick"),
        (0, "100.1,80.5", "100.1,", "line 4: sale_mw is missing"),
        (0, ",60,", ",15,", "line 2: this is not one of the day's intervals"),
        (0, "2025-01-", "2024-01-", "line 2: '2024-01-06T00:00+01:00' is not in the delivery day"),
        (0, "sale_mw", "sale_kw", "it needs one column sale_mw"),
        (1, r"T01:00\+01", "T02:00+01", "line 2: start_utc and start_local are different"),
        (1, r"(T06:00\+01.*)50.1", r"\g<1>51", "line 5: the block '=Süd, 1' has another price"),
        (1, r".*T06:00\+01.*\n", "", "line 4: the block '=Süd, 1' has a hole"),
        (1, r".*,pump,,.*\n", "", "line 2: the block 'generate' is linked to no parent"),
        (1, r"(?s).+", "", "blocks.csv: it holds neither curves nor blocks"),
        (1, r".*,60,more", ",,60,more", "line 7: no date and time"),
    ],
)
def test_the_exchanges_rules(tmp_path, file, old, new, message):
    paths = written(tmp_path)
    edit(paths[file], old, new)
    with pytest.raises(HeadraceError, match=re.escape(message)):
        read(paths)


def test_too_many_points(tmp_path):
    orders = Orders([Curve(np.array([-500, 1, 2, 3, 4000.0]), np.arange(5.0))] * 24)
    with pytest.raises(HeadraceError, match=r"line 6: .* has 5 points"):
        read(
            written(tmp_path, orders=orders),
            fleet=portfolio(batteries={"B": battery()}, bidding={"max_points": 4}),
        )


def test_blocks_alone_and_two_sets_of_curves_are_refused(tmp_path):
    curves, blocks = written(tmp_path)
    with pytest.raises(HeadraceError, match="there are no curves"):
        read([blocks])
    with pytest.raises(HeadraceError, match="each hold curves"):
        read([curves, *written(tmp_path, excel_files)])


def test_a_volume_beyond_the_limits_is_taken_with_a_warning(tmp_path, capsys):
    small = portfolio({"max_sale_mw": 90}, batteries={"B": battery(discharge_mw=200)})
    assert plain(read(written(tmp_path), fleet=small)) == plain(bid())
    said = capsys.readouterr().err
    assert "05:00+01:00 the orders can sell 93.8 MW, which is more than market.max_sale_mw" in said
    assert "can buy 20 MW, which is more than the plants" in said


def bodies(folder, **limits):
    auction_file = write(folder / "auction.json", json.dumps(auction(**limits)))
    return written(folder, nord_pool_files, None, DAY, auction_file), auction_file


@pytest.mark.parametrize("prices", [(-500, 4000), (-600, 5000), (-100, 3000)])
def test_nord_pools_bodies_give_the_same_orders(tmp_path, prices):
    paths, auction_file = bodies(tmp_path, prices=prices)
    assert plain(read(paths[:1], auction_file=auction_file)) == plain(bid())
    assert order_file_day(paths, FLEET) == DAY
    assert order_file_day([paths[0].rename(tmp_path / "sent.json")], FLEET) is None


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (0, '"c3"', '"c99"', "curves[4]: in"),
        (0, '"A"', '"B"', "its auctionId is 'B'"),
        (0, "-80.5", "80.5", "curves[1].curvePoints[3]: the sale of"),
        (0, r'(-600.0,\s*"volume": )20', r"\g<1>30", "Set market.price_floor_eur_mwh: -600"),
        (0, '"price": 0.0', '"price": NaN', "curvePoints[2]: price is 'nan'"),
        (1, 'Ratio": 1', 'Ratio": 0.5', "blocks[1]: Headrace cannot clear"),
        (1, '"linkedTo": "pump"', '"linkedTo": null', "a spread block needs another"),
    ],
)
def test_bad_bodies(tmp_path, file, old, new, message):
    paths, auction_file = bodies(tmp_path, prices=(-600, 5000))
    edit(paths[file], old, new)
    with pytest.raises(HeadraceError, match=re.escape(message)):
        read(paths, auction_file=auction_file)


def test_bodies_need_their_auction(tmp_path):
    with pytest.raises(HeadraceError, match="Add --auction FILE"):
        read(bodies(tmp_path)[0])
