"""Real processes that are killed, crash, or run out of disk."""

import resource
import shutil
import signal
import subprocess
import sys

import dagster as dg
import pyarrow.parquet as pq
import pytest

from tests.support.analyst import analyst
from tests.support.daemon import wait_until
from tests.support.plans import DAY
from tests.support.projects import ROOT, column, results, run_and_audit, small_project, succeeds

COMMAND = [sys.executable, "-m", "pipeline.cli"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    run_and_audit(folder := small_project(tmp_path_factory.mktemp("calm"), 4))
    return results(folder)


def days_in(data):
    tables = ("schedule", "reservoir_levels", "bids", "states")
    paths = sorted(data.glob("results/2*.parquet"))
    return [pq.read_table(path, columns=list(tables)).to_pylist() for path in paths]


@pytest.mark.parametrize("fault", ["kill", "full disk"])
def test_a_fault_at_every_write_leaves_whole_days_and_running_again_ends_equal(tmp_path, fault):
    succeeds("query", folder := small_project(tmp_path / "project"), "SELECT 1")
    subprocess.run(
        [sys.executable, "-m", "tests.support.crashes", folder, fault], cwd=ROOT, check=True
    )
    run_and_audit(folder)
    due, hits = days_in(folder / "data"), list(tmp_path.glob("hit*"))
    assert len(hits) > 15
    for hit in hits:
        assert days_in(hit / "resumed") == due
        assert (found := days_in(hit / "broken")) == due[: len(found)]
    assert {len(days_in(hit / "broken")) for hit in hits} == {0, 1, 2}


@pytest.mark.parametrize("read_only", [True, False])
def test_a_solver_crash_with_an_analyst_connected(tmp_path, undisturbed, read_only):
    succeeds("query", small_project(tmp_path, 4), "SELECT 1")
    crash = (
        "import ctypes, itertools, sys, highspy; from pipeline.cli.main import main\n"
        "run, calls = highspy.Highs.run, itertools.count()\n"
        "highspy.Highs.run = lambda own: ctypes.string_at(0) if next(calls) == 4 else run(own)\n"
        "main(['run', sys.argv[1]])"
    )
    with analyst(tmp_path, read_only) as days:
        assert subprocess.run([sys.executable, "-c", crash, tmp_path]).returncode == -signal.SIGSEGV
        assert 0 < days() < 4
        solved = pq.read_table(tmp_path / f"data/results/{DAY}.parquet")["daily_results"][0][0]
        run_and_audit(tmp_path)
        assert days() == 4
    assert results(tmp_path) == undisturbed
    # What was solved before the crash is not solved again.
    assert solved["solve_seconds"].as_py() in column(
        tmp_path, "SELECT solve_seconds FROM daily_results"
    )
    with dg.DagsterInstance.from_config(str(tmp_path / ".dagster")) as instance:
        assert [run.status.name for run in instance.get_runs()] == ["SUCCESS", "FAILURE"]


def test_a_command_that_is_killed_and_two_that_run_at_once(tmp_path, undisturbed):
    command = [
        *COMMAND,
        "run",
        small_project(tmp_path, 4),
        "--from",
        str(DAY),
        "--to",
        "2025-01-09",
    ]
    with subprocess.Popen(command) as first:
        wait_until(lambda: list(tmp_path.glob("data/inflows/2*")))
        first.kill()
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    said = "".join(run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0]
    assert "Waiting for another run" in said
    assert results(tmp_path) == undisturbed


def test_a_disk_that_takes_no_more(tmp_path, undisturbed):
    run_and_audit(small_project(tmp_path, 4), "--from", DAY)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = subprocess.run(
        [*COMMAND, "run", tmp_path], preexec_fn=limit, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "Free some space" in done.stderr
    assert "Traceback" not in done.stderr
    run_and_audit(tmp_path)
    assert results(tmp_path) == undisturbed


def test_damage_is_named_and_made_again(tmp_path, undisturbed):
    run_and_audit(small_project(tmp_path, 4))
    (tmp_path / "data/prices/2025-01-09.parquet").write_bytes(b"")
    content = bytearray((path := tmp_path / "data/results/2025-01-07.parquet").read_bytes())
    content[100:140] = bytes(40)
    path.write_bytes(content)
    said = succeeds("check", tmp_path).err
    assert "results/2025-01-07.parquet is damaged" in said
    assert "prices/2025-01-09.parquet is damaged" in said
    assert "Planned again: 2025-01-07, 2025-01-09." in run_and_audit(tmp_path, "--stale").out
    assert results(tmp_path) == undisturbed


def test_the_same_inputs_give_the_same_plan(tmp_path):
    succeeds("init", tmp_path / "a", "--example", "hybrid")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    days = ["--from", "2015-04-01", "--to", "2015-04-03"]
    run_and_audit(tmp_path / "a", *days)
    subprocess.run([*COMMAND, "run", tmp_path / "b", *days], check=True)
    assert results(tmp_path / "a") == results(tmp_path / "b")
