"""Dagster's own files hold no result, so damage to them stops nothing."""

import sqlite3
from contextlib import closing

import pytest

from pipeline.cli.damaged_history import set_aside_damaged_databases
from pipeline.cli.history import mend_history, open_instance
from tests.support.plans import DAY
from tests.support.projects import column, small_project, succeeds, write

DATABASES = ("history/runs.db", "history/runs/index.db", "schedules/schedules.db")
DAMAGES = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2 + 7],
    "overwritten": lambda content: b"no database" * 500,
    "holed": lambda content: content[:8192] + bytes(4096) + content[12288:],
}


def database(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("CREATE TABLE runs (body)")
        connection.executemany("INSERT INTO runs VALUES (?)", [("x" * 100,)] * 500)
    return path


@pytest.mark.parametrize("damage", DAMAGES)
def test_only_the_damaged_file_is_set_aside(tmp_path, damage):
    runs, *others = (database(tmp_path / name) for name in DATABASES)
    assert not set_aside_damaged_databases(tmp_path)
    runs.write_bytes(content := DAMAGES[damage](runs.read_bytes()))
    assert set_aside_damaged_databases(tmp_path)
    assert [path.exists() for path in (runs, *others)] == [False, True, True]
    assert [path.read_bytes() for path in runs.parent.glob("runs.db.damaged-*Z")] == [content]


def test_only_damage_counts_and_a_lock_is_none(tmp_path):
    with closing(sqlite3.connect(path := database(tmp_path / DATABASES[0]))) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        assert not set_aside_damaged_databases(tmp_path)
    assert path.exists()


def test_a_run_goes_on_when_every_file_is_damaged(tmp_path):
    succeeds("run", small_project(tmp_path), "--from", DAY)
    files = [*(tmp_path / ".dagster").rglob("*.db"), tmp_path / ".dagster/dagster.yaml"]
    for path in files:
        path.write_bytes(b"\xff\x00" + path.read_bytes()[:3000])
    said = succeeds("run", tmp_path).err
    assert [f"{path}: damaged" in said for path in files] == [True] * 5
    assert len(column(tmp_path, "FROM daily_results")) == 2
    # As under a UI that is up.
    with open_instance(tmp_path) as instance:
        assert [run.is_success for run in instance.get_runs()] == [True]
        write(tmp_path / ".dagster" / DATABASES[0], "torn")
        mend_history(tmp_path / ".dagster", instance)
        assert instance.get_runs() == []


def test_settings_that_are_old_cut_short_or_wrong(tmp_path):
    path = tmp_path / ".dagster/dagster.yaml"
    for text, runs_at_once, is_kept in [
        ("telemetry: {enabled: true}\nconcurrency: {runs: {max_concurrent_runs: 3}}", 3, True),
        ("sensors: {use_threads: false}", 1, True),
        ("concurrency:\n  runs:\n", 1, False),
        ("", 1, False),
        ("telemetry: [", 1, False),
        ("concurrency: {runs: {max_concurrent_runs: many}}", 1, False),
        ("compute_logs: {module: dagster, class: NoOpCompu}", 1, False),
    ]:
        write(path, text)
        with open_instance(tmp_path) as instance:
            queue = instance.get_concurrency_config().run_queue_config
            assert (queue.max_concurrent_runs, path.read_text() == text) == (runs_at_once, is_kept)
            assert instance.get_settings("sensors")["use_threads"]
            assert not instance.telemetry_enabled
