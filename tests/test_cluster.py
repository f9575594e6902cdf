"""PostgreSQL, Redis, two Celery workers and an S3 test server, all on loopback."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import dagster as dg
import pytest

from pipeline.cli.instance import instance_folder
from tests.support.daemon import free_port, is_listening, wait_until
from tests.support.projects import results, run_and_audit, succeeds, write

pytestmark = pytest.mark.cluster
COMMAND = [sys.executable, "-m", "pipeline.cli"]
DAYS = {"hybrid": ("2015-04-01", "2015-04-15"), "starter": ("2025-01-06", "2025-01-07")}


@pytest.fixture
def start():
    with ExitStack() as stack:

        def stop(process):
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

        def started(*command, **options):
            process = subprocess.Popen(list(map(str, command)), start_new_session=True, **options)
            stack.callback(stop, process)
            return process

        yield started


@pytest.fixture
def servers(start, monkeypatch):
    import boto3

    postgres, redis, s3 = ports = [free_port() for _ in range(3)]
    programs = (
        Path(shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb")))
        .resolve()
        .parent
    )
    # PostgreSQL refuses to run as root.
    home, user = tempfile.mkdtemp(), "postgres" if os.geteuid() == 0 else None
    shutil.chown(home, user or os.geteuid())
    subprocess.run(
        [programs / "initdb", "-A", "trust", "-U", "test", home], user=user, cwd=home, check=True
    )
    database = start(
        programs / "postgres",
        "-D",
        home,
        "-h",
        "127.0.0.1",
        "-p",
        postgres,
        "-k",
        home,
        user=user,
        cwd=home,
    )
    start("redis-server", "--bind", "127.0.0.1", "--port", redis, "--save", "")
    start(
        sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", s3, stderr=subprocess.DEVNULL
    )
    for name, value in {
        "HEADRACE_POSTGRES_URL": f"postgresql://test@127.0.0.1:{postgres}/postgres",
        "HEADRACE_REDIS_URL": f"redis://127.0.0.1:{redis}/0",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{s3}",
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(name, value)
    wait_until(lambda: all(map(is_listening, ports)), 60)
    boto3.client("s3").create_bucket(Bucket="plans")
    yield
    database.send_signal(signal.SIGQUIT)
    database.wait()
    shutil.rmtree(home)


def test_two_portfolios_outlive_a_worker_and_end_as_the_embedded_runs(tmp_path, servers, start):
    shared, embedded = tmp_path / "shared", tmp_path / "embedded"
    write(
        shared / "headrace.yaml",
        "{postgres: true, celery: true, store: s3://plans/all, redeliver_seconds: 10}",
    )
    for name in DAYS:
        succeeds("init", shared / name, "--example", name)
        succeeds("init", embedded / name, "--example", name)
    # The workers start beside modules of the user's. With -P, as the installed command does.
    for module in ("assets.py", "pipeline.py"):
        write(shared / module, "raise SystemExit('the file of the user was run')")
    worker_command = [sys.executable, "-P", *COMMAND[1:], "worker", "."]
    workers = [start(*worker_command, cwd=shared) for _ in range(2)]
    with dg.DagsterInstance.from_config(str(instance_folder(shared))) as instance:
        runs = [
            start(*COMMAND, "run", shared / name, "--from", a, "--to", b)
            for name, (a, b) in DAYS.items()
        ]

        def planners():
            (run,) = instance.get_runs(dg.RunsFilter(tags={"dagster/code_location": "hybrid"}))
            events = [
                entry.dagster_event
                for entry in instance.all_logs(run.run_id, dg.DagsterEventType.ENGINE_EVENT)
            ]
            marks = [
                e.engine_event_data.metadata.get("Celery worker")
                for e in events
                if e.step_key == "daily_cycle"
            ]
            return [int(mark.value.split("@")[0]) for mark in marks if mark]

        bids = dg.AssetKey(["hybrid", "bids"])
        wait_until(lambda: instance.get_materialized_partitions(bids), pause=0.01)
        for worker in workers:
            os.killpg(worker.pid, signal.SIGSTOP)
        for worker in workers:
            os.killpg(worker.pid, signal.SIGKILL if [worker.pid] == planners() else signal.SIGCONT)
        assert [command.wait(400) for command in runs] == [0, 0]
        assert len(set(planners())) == 2
        assert not list(shared.glob("hybrid/data/versions/2015-04-01*"))

    backtest = ["--from", "2025-01-06", "--csv"]
    assert (
        succeeds("backtest", shared / "starter", *backtest).out
        == succeeds("backtest", embedded / "starter", *backtest).out
    )
    for name, (first, last) in DAYS.items():
        run_and_audit(embedded / name, "--from", first, "--to", last)
        # All that is left is in the bucket.
        shutil.rmtree(shared / name / "data")
        assert results(shared / name) == results(embedded / name)
        succeeds("audit", shared / name)
