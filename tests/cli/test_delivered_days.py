"""Trades, re-plans and measurements of a cleared day. It has sold 30 MW at 80 from 08:00 to 12:00."""

import shutil

import pytest

from tests.support.desk import NEXT, describe, morning, prices, result, set_clock, sold_mwh
from tests.support.plans import DAY, lake, plant
from tests.support.projects import (
    column,
    fails,
    query,
    run_and_audit,
    stamps,
    succeeds,
    write,
    write_csv,
)

TRIP = {
    "plant": "Gas",
    "from": f"{DAY} 10:20",
    "until": f"{DAY} 23:00",
    "announced": f"{DAY} 10:20",
}
TRADE_HEADING = "time,minutes,market,sale_mw,price_eur_mwh"
SETTLED = "SELECT settled_profit_eur FROM profits ORDER BY delivery_date LIMIT 1"


@pytest.fixture(scope="module")
def _cleared(tmp_path_factory):
    folder = morning(tmp_path_factory.mktemp("cleared"))
    prices(folder)
    succeeds("run", folder, "--to", DAY)
    succeeds("orders", folder)
    return folder


@pytest.fixture
def cleared(_cleared, tmp_path):
    succeeds("check", folder := shutil.copytree(_cleared, tmp_path / "plants"))
    return folder


def power_mw(folder, name):
    sql = f"SELECT round(power_mw, 3) FROM schedule WHERE plant = '{name}' AND delivery_date = '{DAY}'"
    return column(folder, sql + " ORDER BY start_utc")


def imbalance_at(folder, eur_mwh):
    rows = [(time, eur_mwh) for time in stamps()]
    write_csv(folder / "inputs/imbalance_prices/a.csv", "time,price_eur_mwh", rows)


def trade(folder, name, time):
    write_csv(folder / f"inputs/trades/{name}.csv", TRADE_HEADING, [(time, 60, "intraday", 10, 70)])


def test_accepted_volumes_win_over_own_clearing(cleared):
    rows = [(time, "auction", 10 * ("08" <= time[11:13] < "12")) for time in stamps()]
    write_csv(cleared / "inputs/trades/auction.csv", "time,market,sale_mw", rows)
    assert "inputs/trades/" in succeeds("check", cleared).err
    run_and_audit(cleared, "--to", DAY)
    assert (sold_mwh(cleared), result(cleared, "profit_eur")) == (40, pytest.approx(3200))
    shutil.rmtree(cleared / "inputs/trades")
    prices(cleared, peak=90)
    run_and_audit(cleared, "--to", DAY)
    assert result(cleared, "profit_eur") == pytest.approx(3600)


def test_an_intraday_trade_moves_what_a_replan_delivers(cleared):
    rows = [
        (f"{DAY} 18:00", 60, "intraday", 10, 70, f"{DAY} 13:00"),
        (f"{DAY} 20:00", 60, "intraday", 5, 70, f"{DAY} 19:00"),
    ]
    heading = "time,minutes,market,sale_mw,price_eur_mwh,traded"
    write_csv(cleared / "inputs/trades/intraday.csv", heading, rows)
    imbalance_at(cleared, 100)
    succeeds("replan", cleared, "--at", f"{DAY} 14:00")
    assert power_mw(cleared, "Dam")[18:21] == [10, 0, 0]
    assert result(cleared, "profit_eur") == pytest.approx(4800 + 700)
    run_and_audit(cleared, "--to", DAY)
    # The later trade was never planned for, and is short.
    assert column(cleared, SETTLED) == [pytest.approx(4800 + 700 + 5 * (70 - 100))]


def test_a_replan_stays_whatever_is_run_or_edited(cleared):
    describe(cleared, gas_eur_mwh=1, outages=[TRIP])
    assert "keeps the portfolio" in succeeds("replan", cleared, "--at", f"{DAY} 10:20").err
    gas_mw = [20, 20, 6.667, 0]
    assert power_mw(cleared, "Gas")[8:12] == gas_mw
    run_and_audit(cleared, "--from", DAY)
    succeeds("run", cleared, "--stale")
    assert (result(cleared, "stage"), result(cleared, "version")) == ("replanned", 3)
    prices(cleared, peak=90)
    run_and_audit(cleared, "--to", DAY)
    assert power_mw(cleared, "Gas")[8:12] == gas_mw
    assert result(cleared, "market_revenue_eur") == pytest.approx(120 * 90)
    assert "10:20" in fails("replan", cleared, "--at", f"{DAY} 09:00")


def test_a_replan_from_the_same_minute_replaces_the_last(cleared):
    describe(cleared, outages=[TRIP])
    succeeds("replan", cleared, "--at", f"{DAY} 10:20")
    succeeds("replan", cleared, "--at", f"{DAY} 10:40")
    assert power_mw(cleared, "Gas")[8:12] == [20, 20, 6.667, 0]
    describe(cleared, outages=[TRIP | {"until": f"{DAY} 11:00"}])
    succeeds("replan", cleared, "--at", f"{DAY} 10:40")
    assert power_mw(cleared, "Gas")[8:12] == [20, 20, 6.667, 20]
    succeeds("audit", cleared)


def test_meter_values_and_levels_go_into_a_replan_and_the_settlement(cleared):
    metered = [(time, "Gas", 15 if "08" <= time[11:13] < "12" else 0) for time in stamps()]
    write_csv(cleared / "inputs/measured_output/a.csv", "time,plant,power_mw", metered)
    write(cleared / "inputs/state/a.csv", f"time,name,volume_he\n{DAY} 14:00,lake,400\n")
    imbalance_at(cleared, 100)
    run_and_audit(cleared, "--to", DAY)
    # 20 MWh are short at 100, and their fuel at 60 is saved.
    assert column(cleared, SETTLED) == [pytest.approx(4800 - 20 * 40)]
    succeeds("replan", cleared, "--at", f"{DAY} 14:00")
    assert power_mw(cleared, "Gas")[8:12] == [15] * 4
    assert column(cleared, "SELECT arg_max(volume_he, start_utc) FROM reservoir_levels") == [420]
    run_and_audit(cleared, "--to", DAY)
    assert column(cleared, SETTLED) == [pytest.approx(4800 - 20 * 40)]


def test_a_settlement_follows_outages_and_keeps_those_that_are_cleared_away(cleared):
    imbalance_at(cleared, 100)
    run_and_audit(cleared, "--to", DAY)
    assert column(cleared, SETTLED) == [pytest.approx(4800)]
    describe(cleared, outages=[TRIP | {"from": f"{DAY} 10:00"}])
    run_and_audit(cleared, "--to", DAY)
    assert column(cleared, SETTLED) == [pytest.approx(4800 - 40 * 40)]
    describe(cleared, outages=[TRIP | {"from": f"{NEXT} 09:00", "until": f"{NEXT} 10:00"}])
    run_and_audit(cleared, "--to", DAY)
    assert column(cleared, SETTLED) == [pytest.approx(4800 - 40 * 40)]


def test_a_day_is_replanned_and_settled_under_its_own_names(cleared):
    describe(
        cleared,
        reservoirs={"Great lake": lake(1000, 500, inflow_m3s=2)},
        hydro_plants={"Great Dam": plant("Great lake")},
        renamed={"lake": "Great lake", "Dam": "Great Dam"},
        outages=[TRIP | {"plant": "Great Dam", "from": f"{DAY} 11:00"}],
    )
    write(cleared / "inputs/state/a.csv", f"time,name,volume_he\n{DAY} 10:00,Great lake,400\n")
    succeeds("replan", cleared, "--at", f"{DAY} 10:20")
    assert power_mw(cleared, "Dam")[8:12] == [10, 10, 10, 0]
    run_and_audit(cleared, "--to", NEXT)
    first = (
        f"SELECT arg_min(volume_he, start_utc) FROM reservoir_levels WHERE delivery_date = '{NEXT}'"
    )
    assert column(cleared, first) == [400 - 10 + 2 * 15]


def test_a_correction_on_the_day_itself_leaves_the_hours_that_are_over(tmp_path, monkeypatch):
    set_clock(monkeypatch, "2025-01-05 10:30")
    succeeds("run", morning(tmp_path))
    set_clock(monkeypatch, "2025-01-05 13:00")
    prices(tmp_path)
    succeeds("run", tmp_path, "--to", DAY)
    set_clock(monkeypatch, "2025-01-06 10:00:30")
    prices(tmp_path, peak=50)
    describe(tmp_path, outages=[{"plant": "Dam", "from": f"{DAY} 15:00", "until": f"{DAY} 16:00"}])
    run_and_audit(tmp_path, "--to", DAY)
    assert power_mw(tmp_path, "Gas")[8:12] == [20, 20, 20, 0]
    assert query(tmp_path, "SELECT stage, market_revenue_eur FROM daily_results") == [
        ("replanned", pytest.approx(40 * 50))
    ]
    describe(tmp_path, outages=[TRIP])
    assert "headrace replan" in succeeds("check", tmp_path).err


def test_a_settlement_outlives_its_files(cleared):
    metered = [(time, "Gas", 15 if "08" <= time[11:13] < "12" else 0) for time in stamps()]
    for name, rows in (("a", metered[:10]), ("b", metered[10:])):
        write_csv(cleared / f"inputs/measured_output/{name}.csv", "time,plant,power_mw", rows)
        trade(cleared, name, f"{DAY} {20 + (name == 'b')}:00")
    imbalance_at(cleared, 100)
    run_and_audit(cleared, "--to", DAY)
    # Gas is short by 20 MWh, and both trades by 10.
    settled_eur = 4800 - 20 * 40 + 20 * (70 - 100)
    for name in ("measured_output/a.csv", "trades/a.csv", "imbalance_prices/a.csv"):
        (cleared / "inputs" / name).unlink()
    assert "Nothing to run" in succeeds("run", cleared, "--to", DAY).out
    prices(cleared, peak=81)
    run_and_audit(cleared, "--to", DAY)
    assert column(cleared, SETTLED) == [pytest.approx(settled_eur + 120)]


def test_a_trade_and_an_outage_can_be_taken_back(cleared):
    trade(cleared, "a", f"{DAY} 20:00")
    describe(cleared, outages=[TRIP])
    succeeds("replan", cleared, "--at", f"{DAY} 12:10")
    write(cleared / "inputs/trades/a.csv", f"{TRADE_HEADING}\n")
    describe(cleared)
    said = succeeds("replan", cleared, "--at", f"{DAY} 12:20").err
    assert "the outage of Gas" in said and "inputs/trades/a.csv" in said
    assert result(cleared, "profit_eur") == pytest.approx(4800)


def test_a_replan_whose_time_has_not_come_gives_way_to_one_from_now(cleared, monkeypatch):
    set_clock(monkeypatch, f"{DAY} 10:25")
    succeeds("replan", cleared, "--at", f"{DAY} 23:30")
    describe(cleared, outages=[TRIP])
    succeeds("replan", cleared, "--at", f"{DAY} 10:20")
    assert power_mw(cleared, "Gas")[8:12] == [20, 20, 6.667, 0]
