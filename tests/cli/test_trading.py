"""The daily routine on a forecast, through the commands."""

import csv
import json
import os
import shutil
from pathlib import Path

import dagster as dg
import numpy as np
import openpyxl
import pytest
import yaml

from assets.location import project_definitions
from pipeline.basics.timeline import ONE_DAY
from tests.support.browser import read_report
from tests.support.plans import DAY, farm, lake, plant
from tests.support.projects import (
    column,
    fails,
    query,
    run_and_audit,
    stamps,
    stored_digest,
    succeeds,
    write,
    write_csv,
    write_portfolio,
)
from tests.trading.test_desk import GAS, START_PATHS

NEXT = DAY + ONE_DAY
BID = "SELECT start_utc::text, price_eur_mwh, volume_mw FROM bids WHERE delivery_date = '{}'"


def prices(folder, first, days, name, peak=50):
    rows = [
        (time, (peak if "08" <= time[11:13] < "12" else 20) + int(time[8:10]) % 3)
        for time in stamps(first, days)
    ]
    write_csv(folder / f"inputs/prices/{name}.csv", "time,price_eur_mwh", rows)


def wind(folder, day, issued, power_mw):
    rows = [(time, "W", power_mw, issued) for time in stamps(day)]
    write_csv(folder / f"inputs/wind/{day}-{power_mw}.csv", "time,site,power_mw,issued", rows)


def describe(folder, planning=None, **sections):
    usual = {
        "reservoirs": {"lake": lake(1000, 500, inflow_m3s=2)},
        "hydro_plants": {"Dam": plant("lake")},
        "wind_farms": {"W": farm()},
    }
    write_portfolio(folder, None, {"prices": "forecast"} | (planning or {}), **(usual | sections))


@pytest.fixture
def morning(tmp_path):
    """The morning before DAY."""
    describe(tmp_path)
    prices(tmp_path, DAY - 10 * ONE_DAY, 10, "history")
    wind(tmp_path, DAY, "2025-01-05T06:00Z", 30)
    return tmp_path


def test_nothing_published_after_the_gate_changes_a_bid(tmp_path):
    """Both projects bid for NEXT in a backfill; one holds everything that came later."""
    early, late = tmp_path / "early", tmp_path / "late"
    sections = {
        "planning": {"future_price_eur_mwh": "auto", "lookahead_hours": 24},
        "reservoirs": {"lake": lake(100, 50), "pond": lake(9, 5, inflow_m3s=0)},
        "hydro_plants": {"Dam": plant("lake"), "Mill": plant("pond")},
        "thermal_units": {"Gas": {"max_mw": 5, "cost_eur_mwh": {"series": "gas"}}},
        "inputs": {"inflows": {"files": [{"file": "gauge*", "measured": True}]}},
    }
    sections["reservoirs"]["pond"]["water_value_eur_he"] = {"series": "water"}

    def issue(folder, when, flow_m3s, eur):
        times = stamps(DAY, 3)
        rows = [(time, "lake", flow_m3s, when) for time in times]
        write_csv(folder / f"inputs/inflows/{eur}.csv", "time,reservoir,flow_m3s,issued", rows)
        rows = [(time, name, eur, when) for time in times for name in ("gas", "water")]
        write_csv(folder / f"inputs/series/{eur}.csv", "time,name,value,issued", rows)

    def gauge(folder, day, flow_m3s):
        rows = [(time, "lake", flow_m3s) for time in stamps(day)]
        write_csv(folder / f"inputs/inflows/gauge {day}.csv", "time,reservoir,flow_m3s", rows)

    describe(early, **sections)
    prices(early, DAY - 10 * ONE_DAY, 11, "history")
    issue(early, "2025-01-05T06:00Z", 2, 30)
    gauge(early, DAY - 2 * ONE_DAY, 2)
    for n in range(3):
        wind(early, DAY + n * ONE_DAY, "2025-01-05T06:00Z", 30)
    shutil.copytree(early, late)

    after = "2025-01-06T11:01Z"
    prices(late, NEXT, 3, "auction", peak=400)
    wind(late, NEXT, after, 80)
    wind(late, DAY, after, 70)
    issue(late, after, 9, 5)
    gauge(late, NEXT, 40)
    rows = [(time, 900, after) for time in stamps(NEXT)]
    write_csv(late / "inputs/price_forecasts/late.csv", "time,price_eur_mwh,issued", rows)
    write(late / "inputs/state/levels.csv", f"date,name,volume_he\n{NEXT},lake,3\n")
    outage = {"plant": "Dam", "from": f"{DAY} 15:00", "until": f"{NEXT} 20:00"}
    describe(late, **sections, outages=[outage | {"announced": f"{DAY} 12:01"}])

    succeeds("run", late, "--from", DAY)
    succeeds("replan", late, "--at", f"{DAY} 14:00")
    run_and_audit(late, "--from", NEXT)
    run_and_audit(early, "--from", DAY, "--to", NEXT)
    assert query(late, BID.format(NEXT)) == query(early, BID.format(NEXT))
    assert column(late, "SELECT stage FROM profits ORDER BY delivery_date") == [
        "replanned",
        "cleared",
    ]

    wind(late, NEXT, "2025-01-06T10:59Z", 60)
    assert "kept as version" in succeeds("run", late, "--from", NEXT).err
    assert query(late, BID.format(NEXT)) != query(early, BID.format(NEXT))
    first = BID.format(NEXT).replace("bids", "bid_versions") + " AND version = 1"
    assert sorted(query(late, first)) == sorted(query(early, BID.format(NEXT)))


def test_the_sensor_clears_and_then_settles(morning):
    def tick():
        definitions = project_definitions(morning)
        with dg.instance_for_test() as instance:
            context = dg.build_sensor_context(
                instance=instance, definitions=definitions, resources=definitions.resources
            )
            return definitions.resolve_sensor_def("auction_results").evaluate_tick(context)

    def arrives():
        for path in (morning / "inputs").rglob("*.csv"):
            os.utime(path, (1e9, 1e9))
        (request,) = tick().run_requests
        assert str(DAY) in request.tags.values()
        run_and_audit(morning)

    run_and_audit(morning)
    bid = query(morning, BID.format(DAY))
    assert not tick().run_requests

    prices(morning, DAY, 1, "auction", peak=80)
    arrives()
    # Wind sells all day, the dam in the four hours at 80.
    cleared_eur = 30 * (20 * 20 + 4 * 80) + 10 * 4 * 80
    sql = "SELECT stage, cleared_profit_eur, settled_profit_eur FROM profits"
    assert query(morning, sql) == [("cleared", pytest.approx(cleared_eur), None)]
    assert column(morning, "SELECT min(volume_he) FROM reservoir_levels") == [484]

    times = stamps()
    write_csv(morning / "inputs/measured_wind/W.csv", "time,power_mw", [(t, 28) for t in times])
    write_csv(
        morning / "inputs/imbalance_prices/a.csv", "time,price_eur_mwh", [(t, 100) for t in times]
    )
    arrives()
    assert query(morning, sql)[0][1:] == pytest.approx((cleared_eur, cleared_eur - 2 * 24 * 100))
    assert query(morning, BID.format(DAY)) == bid
    assert not tick().run_requests


@pytest.mark.parametrize(
    ("heading", "cells", "count"),
    [
        ("price_eur_mwh", ["70"], None),
        ("scenario,price_eur_mwh", ["a,60", "b,80"], 2),
        ("quantile,price_eur_mwh", ["0.1,50", "0.5,70", "0.9,90"], 3),
    ],
)
def test_the_users_forecast_comes_first(morning, heading, cells, count):
    rows = [(time, own) for time in stamps() for own in cells]
    write_csv(morning / "inputs/price_forecasts/mine.csv", f"time,{heading}", rows)
    run_and_audit(morning)
    assert column(morning, "SELECT DISTINCT price_eur_mwh FROM price_forecasts") == [70]
    if count:
        assert column(morning, "SELECT count(DISTINCT member) FROM price_scenarios") == [count]


def test_the_number_of_scenarios(morning):
    describe(morning, bidding={"scenarios": 4})
    run_and_audit(morning)
    assert column(morning, "SELECT count(DISTINCT member) FROM price_scenarios") == [4]


@pytest.mark.parametrize("late", ["wind", "prices"])
def test_a_late_source_yields_a_marked_bid_only_if_allowed(morning, late):
    for path in (morning / "inputs" / late).iterdir():
        path.unlink()
    if late == "wind":
        wind(morning, DAY - ONE_DAY, "2025-01-04T06:00Z", 30)
    else:
        prices(morning, DAY - 10 * ONE_DAY, 9, "history")
    assert f"inputs/{late}/" in fails("run", morning, "--from", DAY)
    describe(morning, inputs={late: {"fallback": True}})
    assert f"fallback for {late}" in run_and_audit(morning, "--from", DAY).err
    assert column(morning, "SELECT fallback FROM daily_results") == [late]
    assert "fallback" in succeeds("orders", morning).err


def test_order_files(morning):
    name = "=1+1"
    gas = GAS | {"min_up_hours": 4}
    exchange = {"exchange_portfolio": "P1", "exchange_area": "FR", "blocks": True}
    describe(morning, thermal_units={name: gas}, bidding=exchange)
    paths = np.pad(np.vstack([START_PATHS + 10, START_PATHS - 15]), ((0, 0), (7, 11)))
    rows = [(time, n, path[t]) for n, path in enumerate(paths) for t, time in enumerate(stamps())]
    write_csv(morning / "inputs/price_forecasts/mine.csv", "time,scenario,price_eur_mwh", rows)
    run_and_audit(morning)
    volumes_mw = [row[2] for row in query(morning, BID.format(DAY))]

    curves, blocks = succeeds("orders", morning).out.splitlines()
    with Path(curves).open(encoding="utf-8-sig") as file:
        assert [float(row["sale_mw"]) for row in csv.DictReader(file)] == volumes_mw
    with Path(blocks).open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["block"].startswith(f"'{name}")

    book = openpyxl.load_workbook(succeeds("orders", morning, "--format", "xlsx").out.strip())
    cells = [c for row in book["blocks"] for c in row if str(c.value).startswith(name)]
    assert {cell.data_type for cell in cells} == {"s"}

    assert "--auction" in fails("orders", morning, "--format", "nordpool")
    edges = stamps(DAY, 2, timezone="Europe/Paris")[:25]
    contracts = [
        {"id": f"c{n}", "deliveryStart": edges[n], "deliveryEnd": edges[n + 1]} for n in range(24)
    ]
    auction = write(morning / "auction.json", json.dumps({"id": "A", "contracts": contracts}))
    said = succeeds("orders", morning, "--format", "nordpool", "--auction", auction)
    curves, blocks = (json.loads(Path(path).read_bytes()) for path in said.out.splitlines())
    assert (curves["auctionId"], curves["portfolio"], curves["areaCode"]) == ("A", "P1", "FR")
    points = [point for curve in curves["curves"] for point in curve["curvePoints"]]
    assert [-point["volume"] for point in points] == volumes_mw
    assert blocks["blocks"][0]["periods"][0] == {"contractId": "c8", "volume": -50}
    write(auction, json.dumps({"id": "A", "contracts": contracts[:-1]}))
    assert "23:00" in fails("orders", morning, "--format", "nordpool", "--auction", auction)


def test_a_backtest_by_hand_leaves_the_results_alone(morning):
    prices(morning, DAY, 1, "auction", peak=10)
    run_and_audit(morning)
    before = stored_digest(morning)
    succeeds("backtest", morning, "--from", DAY)
    assert before.items() <= stored_digest(morning).items()
    totals = dict(query(morning, "SELECT strategy, profit_eur + water_change_eur FROM backtest"))
    best_eur = 30 * (20 * 20 + 4 * 10) + 48 * 30
    # Delivery may differ by a tick of 0.1 MW, which is worth 20 EUR/MWh at most here.
    tick_eur = 0.1 * 24 * 20
    assert totals["foresight"] == pytest.approx(best_eur)
    assert totals["curves"] == pytest.approx(best_eur, abs=tick_eur)
    # 40 MWh are sold at 10, of water that is worth 30.
    assert (
        totals["last_week"] == totals["forecast"] == pytest.approx(best_eur - 40 * 20, abs=tick_eur)
    )


def test_replanning_needs_a_cleared_day(morning):
    succeeds("run", morning)
    assert "not cleared" in fails("replan", morning, "--at", f"{DAY} 14:00")
    assert "not a time" in fails("replan", morning, "--at", "teatime")


def test_the_desk_example(tmp_path):
    succeeds("init", tmp_path, "--example", "desk")
    tree = yaml.safe_load((tmp_path / "portfolio.yaml").read_bytes())
    assert tree["planning"]["prices"] == "forecast"
    run_and_audit(tmp_path, "--from", "2025-03-03", "--to", "2025-03-04")
    assert column(tmp_path, "SELECT count(settled_profit_eur) FROM profits") == [2]
    succeeds("replan", tmp_path, "--at", "2025-03-03 14:00")
    succeeds("audit", tmp_path)
    assert "Planned, cleared and settled" in read_report(tmp_path)
    assert column(
        tmp_path,
        "SELECT count(*) FROM forecast_errors WHERE error_eur_mwh = forecast_eur_mwh - price_eur_mwh",
    ) == [48]
