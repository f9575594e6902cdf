"""Stored days, when inputs, the portfolio or the program change."""

import shutil

import pandas as pd
import pytest
import yaml

from pipeline.basics.timeline import ONE_DAY
from pipeline.project.project import Project
from pipeline.store.parquet import write_day
from pipeline.store.plan_cells import plan_cells
from pipeline.store.schema import VIEWS
from tests.support.desk import morning, prices
from tests.support.plans import DAY, farm, lake, plant
from tests.support.projects import (
    ROOT,
    column,
    query,
    run_and_audit,
    small_project,
    stamps,
    succeeds,
    write,
    write_csv,
    write_portfolio,
)

STALE = "SELECT day(delivery_date), reason FROM stale_days ORDER BY 1"
VERSIONS = "SELECT version FROM daily_results ORDER BY delivery_date"


@pytest.fixture
def stored(tmp_path):
    run_and_audit(small_project(tmp_path, 4))
    return tmp_path


def change(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_only_the_affected_days_are_planned_again(stored):
    # A price that moves no water, and then an inflow that changes every later state.
    change(stored / "inputs/prices/prices.csv", "07T03:00+01:00,20", "07T03:00+01:00,21")
    assert "2025-01-07: stale, as inputs/prices/" in succeeds("check", stored).err
    assert query(stored, STALE) == [(7, "inputs/prices/ has changed")]
    run_and_audit(stored, "--stale")
    assert column(stored, VERSIONS) == [1, 2, 1, 1]
    change(stored / "inputs/inflows/inflows.csv", "08T03:00+01:00,lake,2", "08T03:00+01:00,lake,7")
    run_and_audit(stored, "--stale")
    assert column(stored, VERSIONS) == [1, 2, 2, 2]
    assert column(stored, "SELECT arg_max(volume_he, start_utc) FROM reservoir_levels") == [537]
    assert query(stored, STALE) == []


def test_a_changed_portfolio_touches_the_days_that_it_bears_on(stored):
    outage = {"plant": "Dam", "from": "2025-01-08", "until": "2025-01-08"}
    small_project(stored, 4, outages=[outage], planning={"run_at": "09:00"})
    succeeds("check", stored)
    assert query(stored, STALE) == [(8, "portfolio.yaml has changed")]
    small_project(stored, 4, planning={"future_price_eur_mwh": 31})
    succeeds("check", stored)
    assert len(query(stored, STALE)) == 4


def test_renaming_and_commissioning_keep_earlier_days(stored):
    write_portfolio(
        stored,
        reservoirs={"Upper lake": lake(1000, 500)},
        hydro_plants={"Great Dam": plant("Upper lake")},
        wind_farms={"New": farm()},
        renamed={"lake": "Upper lake", "Dam": "Great Dam"},
        commissioned={"New": "2025-01-09"},
    )
    change(stored / "inputs/inflows/inflows.csv", "lake", "Upper lake")
    write_csv(
        stored / "inputs/wind/New.csv", "time,power_mw", [(t, 10) for t in stamps(days=4)[72:]]
    )
    succeeds("check", stored)
    assert query(stored, STALE) == [(9, "portfolio.yaml has changed")]
    run_and_audit(stored, "--from", "2025-01-08", "--to", "2025-01-09")
    assert column(stored, "SELECT profit_eur FROM daily_results ORDER BY delivery_date") == [
        2000
    ] * 3 + [8000]
    assert column(stored, "SELECT arg_max(volume_he, start_utc) FROM reservoir_levels") == [532]
    succeeds("report", stored)
    succeeds("report", stored, "--from", "2025-01-06")


@pytest.mark.parametrize(
    "fixture", sorted((ROOT / "tests/fixtures").glob("format-*")), ids=lambda path: path.name
)
def test_a_project_stored_by_a_release_opens_whole(tmp_path, fixture):
    """Never make a fixture again: add one for each new format."""
    folder = shutil.copytree(fixture, tmp_path / "project")
    assert "stale" not in succeeds("check", folder).err
    for view in VIEWS:
        succeeds("query", folder, f"FROM {view}")
    # The dam sells 40 MWh at 50 EUR/MWh.
    assert query(folder, "SELECT stage, cleared_profit_eur, settled_profit_eur FROM profits") == [
        ("cleared", pytest.approx(2000), pytest.approx(2000))
    ]
    assert column(folder, "SELECT DISTINCT version FROM bid_versions") == [1]
    succeeds("report", folder)
    run_and_audit(folder, "--from", "2025-01-07")
    assert column(folder, "SELECT arg_max(volume_he, start_utc) FROM reservoir_levels") == [516]


@pytest.mark.parametrize(
    "change",
    [
        {"planning": {"gap_eur": 99, "time_limit_seconds": 20, "effort": 2, "solver": "highs"}},
        {"planning": {"future_price_eur_mwh": {"by_date": {"2025-01-01": 30, "2025-02-01": 55}}}},
        {"contracts": {"later": {"mw": {"by_date": {"2025-01-01": 0, "2025-02-01": 5}}}}},
        {"market": {"interval_minutes": 15}},
    ],
)
def test_solver_settings_later_changes_and_a_new_interval_make_no_day_stale(stored, change):
    small_project(stored, 4, **change)
    assert "stale" not in succeeds("check", stored).err


def test_a_dated_change_makes_its_own_days_stale(stored):
    dated = {"by_date": {"2025-01-01": 30, "2025-01-09": 55}}
    small_project(stored, 4, planning={"future_price_eur_mwh": dated})
    succeeds("check", stored)
    assert query(stored, STALE) == [(9, "portfolio.yaml has changed")]


def test_a_change_in_the_lookahead_makes_a_day_stale(tmp_path):
    run_and_audit(small_project(tmp_path, 3, planning={"lookahead_hours": 12}), "--from", DAY)
    for hour, stale in (("15", []), ("03", [(6, "inputs/inflows/ has changed in its look-ahead")])):
        row = f"07T{hour}:00+01:00,lake,"
        change(tmp_path / "inputs/inflows/inflows.csv", f"{row}2", f"{row}7")
        succeeds("check", tmp_path)
        assert query(tmp_path, STALE) == stale


def test_a_change_in_the_forecasts_history_makes_a_day_stale_unless_it_is_cleared_away(tmp_path):
    old = prices(morning(tmp_path), DAY - 20 * ONE_DAY, 10)
    run_and_audit(tmp_path)
    old.unlink()
    assert "stale" not in succeeds("check", tmp_path).err
    prices(tmp_path, DAY - 20 * ONE_DAY, 10, peak=81)
    succeeds("check", tmp_path)
    assert query(tmp_path, STALE) == [(6, "the prices before it have changed")]


@pytest.mark.parametrize("evidence", ["none", "bid before the gate", "order file"])
def test_which_days_of_the_first_release_count_as_sent(tmp_path, evidence):
    folder = shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path / "project")
    if evidence == "order file":
        write(folder / f"orders/{DAY}-v1-curves.csv", "")
        succeeds("run", folder, "--to", DAY)
        shutil.rmtree(folder / "orders")
    if evidence == "bid before the gate":
        bid = Project(folder).store.plans.version(DAY, 1)
        bid.tables["provenance"]["published_utc"] = pd.Timestamp("2025-01-05T10:59Z")
        write_day(folder / f"data/versions/{DAY}_1.parquet", DAY, plan_cells(bid))
    tree = yaml.safe_load((folder / "portfolio.yaml").read_text())
    tree["planning"]["future_price_eur_mwh"] = 70
    write(folder / "portfolio.yaml", yaml.safe_dump(tree))
    run_and_audit(folder, "--stale")
    succeeds("check", folder)
    sold_mwh = column(folder, "SELECT sum(bid_mw) FROM positions")
    assert sold_mwh == [0 if evidence == "none" else pytest.approx(40)]
