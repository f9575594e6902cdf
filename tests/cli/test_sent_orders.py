"""Orders that were sent are facts. At a peak of 80, 120 MWh clear and earn 4,800 EUR."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
import pytest

from assets.location import project_definitions
from assets.schedules import REBID_TAG, rebids
from pipeline.steps import plan
from tests.support.desk import (
    NEXT,
    describe,
    morning,
    orders,
    prices,
    result,
    set_clock,
    sold_mwh,
    truncate,
)
from tests.support.plans import DAY
from tests.support.projects import column, fails, query, run_and_audit, succeeds

SENDINGS = "SELECT how, version FROM sendings ORDER BY delivery_date, sending"


@pytest.fixture(scope="module")
def _bid(tmp_path_factory):
    folder = morning(tmp_path_factory.mktemp("bid"))
    succeeds("run", folder)
    return folder


@pytest.fixture
def bid(_bid, tmp_path):
    """DAY is bid, long after its gate."""
    succeeds("check", folder := shutil.copytree(_bid, tmp_path / "plants"))
    return folder


@pytest.fixture
def cleared(bid):
    succeeds("orders", bid)
    prices(bid)
    succeeds("run", bid, "--to", DAY)
    return bid


def launch(folder, job="plan_days", **options):
    job = project_definitions(folder).resolve_job_def(job)
    assert job.execute_in_process(partition_key=str(DAY), **options).success


def test_only_rebid_replaces_final_orders(cleared):
    sent = orders(cleared)
    describe(cleared, gas_eur_mwh=90)
    assert "stale" not in succeeds("check", cleared).err
    succeeds("run", cleared, "--stale")
    assert "--rebid" in succeeds("run", cleared, "--from", DAY).out
    launch(cleared)
    assert (orders(cleared), sold_mwh(cleared), result(cleared, "version")) == (sent, 120, 2)
    assert result(cleared, "profit_eur") == pytest.approx(4800)
    assert Path(succeeds("orders", cleared).out.split()[0]).name == f"{DAY}-v1-curves.csv"

    assert "--from" in fails("run", cleared, "--rebid")
    assert "replaced" in run_and_audit(cleared, "--from", DAY, "--rebid").err
    assert sold_mwh(cleared) == 40
    describe(cleared, gas_eur_mwh=10)
    run_and_audit(cleared, "--from", DAY)
    assert sold_mwh(cleared) == 40
    assert query(cleared, SENDINGS) == [("written", 1), ("rebid", 3)]


def test_running_a_rebid_again_from_the_ui_replaces_nothing():
    run = dg.DagsterRun("plan_days", tags={REBID_TAG: "true"})
    again = dg.DagsterRun(
        "plan_days", tags=run.tags, root_run_id=run.run_id, parent_run_id=run.run_id
    )
    assert [rebids(SimpleNamespace(run=one)) for one in (run, again)] == [True, False]


def test_a_replay_that_was_never_written_is_bid_again_freely(bid):
    prices(bid)
    succeeds("run", bid, "--to", DAY)
    describe(bid, gas_eur_mwh=90)
    run_and_audit(bid, "--stale")
    assert (sold_mwh(bid), query(bid, SENDINGS)) == (40, [])


def test_a_bid_that_stood_at_the_gate_is_final(tmp_path, monkeypatch):
    set_clock(monkeypatch, "2025-01-05 10:30")
    run_and_audit(morning(tmp_path, gas_eur_mwh=90))
    describe(tmp_path)
    run_and_audit(tmp_path, "--stale")
    set_clock(monkeypatch, "2025-01-05 12:01")
    describe(tmp_path, gas_eur_mwh=95, market={"gate_closure": "14:00"})
    prices(tmp_path)
    run_and_audit(tmp_path, "--from", DAY)
    assert (sold_mwh(tmp_path), result(tmp_path, "profit_eur")) == (120, pytest.approx(4800))
    assert query(tmp_path, SENDINGS) == [("stood at the gate", 2)]


def test_a_bid_that_is_finished_after_the_gate_is_not_published(tmp_path, monkeypatch):
    set_clock(monkeypatch, "2025-01-05 11:00")
    run_and_audit(morning(tmp_path))
    standing, bid_day = orders(tmp_path), plan.bid_day
    describe(tmp_path, gas_eur_mwh=90)

    def slow(*arguments):
        set_clock(monkeypatch, "2025-01-05 12:00:30")
        return bid_day(*arguments)

    monkeypatch.setattr(plan, "bid_day", slow)
    run_and_audit(tmp_path, "--from", DAY)
    assert orders(tmp_path) == standing


@pytest.mark.parametrize(("is_resent", "expected_mwh"), [(True, 40), (False, 120)])
def test_before_the_gate_a_new_bid_counts_once_it_is_written(
    tmp_path, monkeypatch, is_resent, expected_mwh
):
    set_clock(monkeypatch, "2025-01-05 10:30")
    succeeds("run", morning(tmp_path))
    succeeds("orders", tmp_path)
    describe(tmp_path, gas_eur_mwh=90, market={"interval_minutes": 30})
    said = run_and_audit(tmp_path, "--from", DAY).err
    assert "differs from the orders that were sent" in said
    assert f"headrace orders {tmp_path} --day {DAY}" in said
    if is_resent:
        succeeds("orders", tmp_path)
    set_clock(monkeypatch, "2025-01-05 13:00")
    assert f"-v{1 + is_resent}-" in succeeds("orders", tmp_path).out
    prices(tmp_path)
    assert ("never sent" in run_and_audit(tmp_path, "--to", DAY).err) != is_resent
    assert sold_mwh(tmp_path) == expected_mwh


def test_an_edited_file_is_handed_back(bid):
    """The trader takes the gas unit out. The plants still deliver at least cost."""
    path = Path(succeeds("orders", bid).out.split()[0])
    assert "count as sent" in succeeds("orders", bid, "--sent", path).out
    edited = path.read_text().replace(",30.0\n", ",10.0\n")
    path.write_text(edited)
    assert "--rebid" in fails("orders", bid, "--sent", path)
    assert "was edited" in succeeds("orders", bid).err
    path = path.with_name(f"edited-1-{path.name}")
    assert path.read_text() == edited
    succeeds("orders", bid, "--sent", path, "--rebid")
    succeeds("audit", bid)
    prices(bid)
    run_and_audit(bid, "--to", DAY)
    assert (sold_mwh(bid), result(bid, "profit_eur")) == (40, pytest.approx(3200))
    assert query(bid, SENDINGS) == [("written", 1), ("handed back", 2)]
    assert column(
        bid, "SELECT max(volume_mw) FROM sent_bids GROUP BY sending ORDER BY sending"
    ) == [
        30,
        10,
    ]


def test_a_corrected_price_clears_the_same_orders_again(bid):
    succeeds("orders", bid)
    prices(bid, peak=8)
    succeeds("run", bid, "--to", NEXT)
    succeeds("orders", bid)
    prices(bid, NEXT)
    succeeds("run", bid, "--to", NEXT)
    sent = orders(bid), orders(bid, NEXT)
    describe(bid, gas_eur_mwh=90)
    prices(bid)
    run_and_audit(bid, "--to", NEXT)
    assert (orders(bid), orders(bid, NEXT)) == sent
    assert (sold_mwh(bid), result(bid, "profit_eur")) == (120, pytest.approx(4800))
    # Each day gains 48 HE and uses 40.
    assert column(bid, "SELECT arg_max(volume_he, start_utc) FROM reservoir_levels") == [516]


@pytest.mark.parametrize("lost", ["results", "results versions", "inflows"])
def test_a_damaged_day_is_cleared_on_its_own_orders(cleared, lost):
    sent = orders(cleared)
    for table in lost.split():
        for path in (cleared / "data" / table).glob(f"{DAY}*"):
            truncate(path)
    describe(cleared, gas_eur_mwh=90)
    run_and_audit(cleared, "--stale")
    assert (orders(cleared), result(cleared, "profit_eur")) == (sent, pytest.approx(4800))
    assert query(cleared, "FROM stale_days") == []


@pytest.mark.parametrize(
    "market", [{"interval_minutes": 15}, {"timezone": "Europe/Lisbon"}, {"zone": "BE"}]
)
def test_an_open_bid_clears_as_it_was_made(bid, market):
    describe(bid, gas_eur_mwh=90, market=market)
    prices(bid)
    run_and_audit(bid, "--to", NEXT)
    assert (sold_mwh(bid), result(bid, "profit_eur")) == (120, pytest.approx(4800))
    minutes = (
        "SELECT any_value(minutes) FROM positions GROUP BY delivery_date ORDER BY delivery_date"
    )
    assert column(bid, minutes) == [60, market.get("interval_minutes", 60)]


def test_a_changed_copy_of_the_portfolio_is_damage(bid):
    succeeds("orders", bid)
    (copy,) = (bid / "data/portfolios").iterdir()
    copy.write_text(copy.read_text().replace("cost_eur_mwh: 60", "cost_eur_mwh: 6"))
    describe(bid, gas_eur_mwh=90)
    prices(bid)
    assert "Restore it from a backup" in succeeds("run", bid, "--to", DAY).err
    assert result(bid, "stage") == "bid"


def test_a_day_with_no_whole_copy_names_the_ways_on(bid):
    succeeds("orders", bid)
    for path in (bid / "data").glob(f"[rs]e*/{DAY}*"):
        truncate(path)
    assert "--rebid" in fails("run", bid)
    run_and_audit(bid, "--from", DAY, "--rebid")
