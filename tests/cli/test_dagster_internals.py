"""The quick storage writes what the stock one does, and gives way to it if Dagster changes."""

import importlib.util
import re
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import dagster as dg
import pytest
from dagster._core.storage.event_log import SqliteEventLogStorage

from pipeline.cli import dagster_internals
from pipeline.cli.history import open_instance
from tests.support.projects import ROOT, small_project, succeeds, write

DAYS = ["2025-01-01", "2025-01-02", "2025-01-03"]
PARTITIONS = dg.StaticPartitionsDefinition(DAYS)
RANGE = {
    "dagster/asset_partition_range_start": DAYS[0],
    "dagster/asset_partition_range_end": DAYS[-1],
}


def backfill(instance, midway=lambda context: None):
    """Has each kind of event: planned, logged by hand, made from a result, a check and a message."""

    @dg.asset(partitions_def=PARTITIONS, check_specs=[dg.AssetCheckSpec("sound", asset="first")])
    def first(context):
        context.log_event(dg.AssetMaterialization("by_hand", partition=DAYS[0], tags={"a": "b"}))
        context.log.info("half done")
        midway(context)
        return dg.MaterializeResult(check_results=[dg.AssetCheckResult(passed=True)])

    @dg.asset(partitions_def=PARTITIONS, deps=[first])
    def second():
        return dg.MaterializeResult(metadata={"rows": 3})

    quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    return dg.materialize([first, second], instance=instance, tags=RANGE, run_config=quiet).run_id


def is_quick(instance):
    return type(instance.event_log_storage).__name__ == "QuickEventLog"


def content(path):
    """The schema and all rows, without what differs between any two runs."""
    with closing(sqlite3.connect(path)) as database:
        lines = [*database.iterdump(), *database.execute("PRAGMA journal_mode").fetchone()]
    varying = r"[0-9a-f-]{32,}|\d{4}-\d\d-\d\d \d\d:[\d:.]+|\d+\.\d+(e[-+]\d+)?m?s?|\d+ms|X'\w+'"
    varying += r'|"log_key": "\w+"'
    return sorted(re.sub(varying, "*", line) for line in lines)


def test_the_files_hold_what_stock_dagster_writes(tmp_path, monkeypatch):
    def written(instance, home):
        runs = [backfill(instance) for _ in range(2)]
        names = ["history/runs/index", f"history/runs/{runs[1]}", "history/runs"]
        return [content(home / f"{name}.db") for name in (*names, "schedules/schedules")]

    with open_instance(tmp_path / "quick") as instance:
        assert is_quick(instance)
        quick = written(instance, tmp_path / "quick/.dagster")
    monkeypatch.delenv("DAGSTER_EVENT_BATCH_SIZE")
    monkeypatch.setattr(dagster_internals, "QuickStorage", None)
    with open_instance(tmp_path / "stock") as instance:
        assert not is_quick(instance)
        stock = written(instance, tmp_path / "stock/.dagster")
    for ours, theirs in zip(quick, stock, strict=True):
        assert ours == theirs


def test_stock_dagster_shares_the_files_and_follows_a_run_under_way(tmp_path):
    (home := tmp_path / ".dagster").mkdir()
    write(home / "dagster.yaml", settings := "telemetry: {enabled: false}")
    heard = threading.Event()

    def midway(context):
        assert stock.get_materialized_partitions(dg.AssetKey("by_hand")) == {DAYS[0]}
        stock.report_runless_asset_event(dg.AssetMaterialization("elsewhere"))
        stock.watch_event_logs(context.run.run_id, None, lambda *_: heard.set())
        context.log.info("for the run's page")
        assert heard.wait(10)

    with dg.DagsterInstance.from_config(str(home)) as stock, open_instance(tmp_path) as instance:
        backfill(instance, midway)
        assert stock.get_materialized_partitions(dg.AssetKey("second")) == set(DAYS)
        assert instance.has_asset_key(dg.AssetKey("elsewhere"))
        # As the daemon, and the runs that it launches, open it.
        with dg.DagsterInstance.from_ref(instance.get_ref()) as launched:
            assert is_quick(launched)
    assert (home / "dagster.yaml").read_text() == settings


def test_no_file_stays_open_between_runs(tmp_path):
    logs = []
    with open_instance(tmp_path) as instance:
        backfill(instance, lambda _: logs.extend(tmp_path.rglob("*.db-wal")))
        assert (len(logs), list(tmp_path.rglob("*.db-wal"))) == (2, [])


def test_a_kill_loses_no_partition(tmp_path):
    script = (
        "import os, pathlib, sys\n"
        "from tests.cli.test_dagster_internals import backfill, open_instance\n"
        "with open_instance(pathlib.Path(sys.argv[1])) as instance:\n"
        "    backfill(instance, lambda _: os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path], cwd=ROOT).returncode == 9
    with open_instance(tmp_path) as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("by_hand")) == {DAYS[0]}
        assert instance.all_logs(instance.get_runs()[0].run_id)[-1].user_message == "half done"


@pytest.mark.parametrize(
    "settings",
    [
        "storage: {sqlite: {base_dir: FOLDER}}",
        "event_log_storage: {module: dagster._core.storage.event_log, class: SqliteEventLogStorage, config: {base_dir: FOLDER}}",
    ],
)
def test_the_users_own_storage_stands(tmp_path, settings):
    write(tmp_path / ".dagster/dagster.yaml", settings.replace("FOLDER", str(tmp_path / "own")))
    with open_instance(tmp_path) as instance:
        assert not is_quick(instance)
    assert [path.is_relative_to(tmp_path / "own") for path in tmp_path.rglob("index.db")] == [True]


STOCK_CONNECT, STOCK_STORE = SqliteEventLogStorage._connect, SqliteEventLogStorage.store_event
CHANGES = {
    "a module is gone": lambda patch: patch.setitem(
        sys.modules, "dagster._core.storage.event_log.schema", None
    ),
    "a method is gone": lambda patch: patch.delattr(SqliteEventLogStorage, "_initdb"),
    "a method takes more": lambda patch: patch.setattr(
        SqliteEventLogStorage, "_connect", lambda self, shard, new=1: STOCK_CONNECT(self, shard)
    ),
    "a method does more": lambda patch: patch.setattr(
        SqliteEventLogStorage, "store_event", lambda self, event: STOCK_STORE(self, event)
    ),
}


def loaded_anew():
    spec = importlib.util.find_spec(dagster_internals.__name__)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_dagster_is_noticed(tmp_path, monkeypatch, change):
    assert loaded_anew().use_quick_storage(tmp_path)
    CHANGES[change](monkeypatch)
    assert loaded_anew().use_quick_storage(tmp_path) == {}


def test_the_stock_class_then_does_the_run(tmp_path, monkeypatch):
    CHANGES["a method does more"](monkeypatch)
    monkeypatch.setattr(dagster_internals, "QuickStorage", loaded_anew().QuickStorage)
    succeeds("run", small_project(tmp_path))
    with open_instance(tmp_path) as instance:
        assert not is_quick(instance)
        assert len(instance.get_materialized_partitions(dg.AssetKey("bids"))) == 2
