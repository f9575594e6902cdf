"""What commit 634f33d stored and offered still works in the working tree.

That commit is installed from git's history, and makes a project of each of its examples;
`old_version.py` says how, and which are made cheaper. It is asked for its names, so none is listed
here. A failure is mended in the product, not here.
"""

import csv
import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import dagster as dg
import pandas as pd
import pyarrow.parquet as pq
import pytest
from filelock import FileLock

from tests.promises import surface
from tests.promises.surface import succeeds
from tests.support.projects import ROOT, column, query, stamps, stored_digest, write

pytestmark = pytest.mark.promises

COMMIT = "634f33d3a7e05db92679b791cd44f6e94f679b20"
# Tests are collected before the commit is installed. The first one checks that these are all.
EXAMPLES = ["starter", "hybrid", "min-cost", "vpp", "wind-pumped", "desk", "redispatch"]
ONE_DAY = timedelta(1)
each_example = pytest.mark.parametrize("example", EXAMPLES)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def install_the_commit(source, installed):
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"Commit {COMMIT} is not in this checkout ({archive.stderr.decode().strip()}). "
            "Run git fetch --unshallow, or clone with the whole history.",
            pytrace=False,
        )
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=source, check=True)
    # On the working tree's dependencies, so that only Headrace differs.
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", installed, source)


@pytest.fixture(scope="session")
def old(tmp_path_factory):
    """The folder with the projects that the commit made. Parallel workers share it."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    source, installed, made = base / "source", base / "installed", base / "made"
    with FileLock(base / "old.lock"):
        if not (made / "offered.json").exists():
            for folder in (source, installed, made):
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
            install_the_commit(source, installed)
            script = Path(__file__).with_name("old_version.py")
            environment = os.environ | {"PYTHONPATH": str(installed)}
            run(sys.executable, script, source, installed, cwd=made, env=environment)
    return made


@pytest.fixture(scope="session")
def offered(old):
    return json.loads((old / "offered.json").read_text())


@pytest.fixture
def project(old, example, tmp_path):
    return shutil.copytree(old / example, tmp_path / example)


def old_views(old, example):
    return {path.stem: pq.read_table(path) for path in (old / "views" / example).iterdir()}


def rows(table, columns, days=None):
    frame = table.select(columns).to_pandas()
    if days is not None:
        frame = frame[frame["delivery_date"].isin(days)]
    return frame.sort_values(columns, ignore_index=True)


def assert_same_values(before, after, days=None):
    """In the old views and columns; there may be more of both."""
    assert before.keys() - after.keys() == set()
    for name, table in before.items():
        columns = table.column_names
        if days is None or "delivery_date" in columns:
            expected, actual = rows(table, columns, days), rows(after[name], columns, days)
            pd.testing.assert_frame_equal(actual, expected, check_exact=True, obj=f"view {name}")


def assert_sound(project):
    assert "passed" in succeeds("audit", project)
    said = succeeds("check", project)
    assert "damaged" not in said
    assert query(project, "FROM stale_days") == [], said


def stored_days(project):
    return column(project, "SELECT delivery_date FROM daily_results ORDER BY 1")


def add_a_day_of_inputs(project):
    """Each input's last day comes once more."""

    def later(stamp):
        return (datetime.fromisoformat(stamp) + ONE_DAY).isoformat(timespec="minutes")

    for folder in (project / "inputs").iterdir():
        path = min(folder.glob("*.csv"))
        with path.open(newline="") as file:
            given = list(csv.DictReader(file))
        last = max(row["time"][:10] for row in given)
        with (folder / "next-day.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(given[0]))
            writer.writeheader()
            for row in (row for row in given if row["time"].startswith(last)):
                writer.writerow(row | {k: later(row[k]) for k in ("time", "issued") if k in row})


def test_the_old_projects_hold_what_is_to_be_kept(old, offered):
    assert set(offered["graphs"]) == set(EXAMPLES)
    views = {example: old_views(old, example) for example in EXAMPLES}
    stages = set(views["desk"]["plan_versions"]["stage"].to_pylist())
    assert stages == {"bid", "cleared", "replanned"}
    assert len(views["desk"]["settlements"]) > 0
    empty = {name for name in views["desk"] if not any(len(v[name]) for v in views.values())}
    # No example has a gate, a breached limit or a measured state.
    unused = {
        "gate_flows",
        "scenario_gate_flows",
        "breaches",
        "scenario_breaches",
        "measured_state",
    }
    assert empty == unused | {"stale_days"}


@each_example
def test_a_project_opens_whole_passes_the_audit_and_is_not_stale(old, example, project):
    # A schema file holds no rows, and is made again with the views.
    files = {path: sha for path, sha in stored_digest(project).items() if path.stem != "_schema"}
    assert_sound(project)
    # Until they are renewed, the views of a copy show the original.
    (sql,) = column(project, "SELECT sql FROM duckdb_views() WHERE view_name = 'bids'")
    assert str(project.resolve()) in sql
    assert_same_values(old_views(old, example), surface.views(project))
    assert files.items() <= stored_digest(project).items()
    succeeds("report", project)


@each_example
def test_a_project_runs_on(old, example, project):
    days = stored_days(project)
    add_a_day_of_inputs(project)
    succeeds("run", project, "--to", days[-1] + ONE_DAY)
    assert_sound(project)
    assert stored_days(project) == [*days, days[-1] + ONE_DAY]

    open_days = []
    if example in ("starter", "desk"):
        stage = f"SELECT stage FROM daily_results WHERE delivery_date = '{days[-1]}'"
        assert column(project, stage) == ["cleared"]
        open_days = days[-1:]
    if example == "desk":
        assert days[-2] in column(project, "SELECT delivery_date FROM settlements")
        open_days = days[-2:]
    before, after = old_views(old, example), surface.views(project)
    # The month has a day more.
    del before["monthly_plant_profits"]
    assert_same_values(before, after, [day for day in days if day not in open_days])
    assert_same_values({"bids": before["bids"]}, after, days)


@each_example
def test_keys_checks_jobs_schedules_and_sensors_keep_their_names(offered, example, project):
    graph = surface.graph(project)
    for kind, names in offered["graphs"][example].items():
        assert set(names) - set(graph[kind]) == set(), kind


def materialise_alone(project, key, day):
    """Returns the checks that ran with it."""
    alone = dg.Definitions(jobs=[dg.define_asset_job("alone", [dg.AssetKey(key)])])
    job = dg.Definitions.merge(surface.definitions(project), alone).resolve_job_def("alone")
    result = job.execute_in_process(partition_key=str(day) if job.partitions_def else None)
    assert dg.AssetKey(key) in {e.asset_key for e in result.get_asset_materialization_events()}
    return {
        check.asset_check_key.to_user_string() for check in result.get_asset_check_evaluations()
    }


@each_example
def test_the_old_keys_one_at_a_time_make_the_next_day(offered, example, project):
    day, graph = stored_days(project)[-1] + ONE_DAY, offered["graphs"][example]
    add_a_day_of_inputs(project)
    checks = set()
    for key in graph["assets"]:
        checks |= materialise_alone(project, key, day)
    assert set(graph["checks"]) - checks == set()
    assert "passed" in succeeds("audit", project)
    succeeds("check", project)
    assert stored_days(project)[-1] == day


@pytest.mark.parametrize("example", ["starter", "redispatch"])
def test_each_old_key_works_on_a_stored_day_without_its_upstream(offered, example, project):
    day = stored_days(project)[-1]
    for key in reversed(offered["graphs"][example]["assets"]):
        materialise_alone(project, key, day)
    assert "passed" in succeeds("audit", project)


@pytest.mark.parametrize("example", ["starter"])
def test_the_old_jobs_run(offered, example, project):
    last = stored_days(project)[-1]
    add_a_day_of_inputs(project)
    span = {"first": str(last), "last": str(last), "strategies": "foresight"}
    launches = {
        "clear_and_settle": {"partition_key": str(last)},
        "plan_days": {"partition_key": str(last + ONE_DAY)},
        "backtest": {"run_config": {"resources": {"span": {"config": span}}}},
    }
    assert set(launches) == {job for graph in offered["graphs"].values() for job in graph["jobs"]}
    for name, options in launches.items():
        assert (
            surface.definitions(project).resolve_job_def(name).execute_in_process(**options).success
        )
    assert_sound(project)
    assert column(project, "SELECT stage FROM daily_results ORDER BY delivery_date")[-2:] == [
        "cleared",
        "bid",
    ]
    assert column(project, "SELECT DISTINCT strategy FROM backtest") == ["foresight"]


# In a folder that holds the old projects. The test checks that these lines use every old flag.
COMMAND_LINES = """
--version
init new --example min-cost
check hybrid
run hybrid --from 2015-04-04 --to 2015-04-04 --refetch
run hybrid --stale
audit hybrid --from 2015-04-01 --to 2015-04-02
query hybrid 'FROM bids' --csv
report hybrid --from 2015-04-01 --to 2015-04-02 --out days.xlsx
export hybrid --day 2015-04-02 --out day.lp
what-if wind-pumped --vary imbalance.beta=0.5 --from 2025-03-03 --to 2025-03-03 --fresh-samples 2 --csv
orders desk --day 2025-03-10 --format csv --out sent
orders desk --format xlsx
replan desk --at '2025-03-09 18:00'
backtest desk --from 2025-03-07 --to 2025-03-07 --strategies foresight --csv
inspect desk/inputs/prices/0-synthetic.csv --kind prices --csv
inspect desk/inputs/wind/0-synthetic.csv --kind wind --series Ridge
inspect min-cost/inputs/solar/0-synthetic.csv --kind solar
inspect min-cost/inputs/series/0-synthetic.csv --kind series
inspect bare.csv --kind inflows --timezone UTC --unit l/s --date-order day_first --decimal comma --interval-minutes 60 --encoding cp1250
inspect prices.xlsx --kind prices --sheet FR --date-order month_first --decimal point
orders desk --format nordpool --auction auction.json
"""
# Other tests run these to the end. Here each must get as far as its own refusal.
REFUSED_LINES = {
    "demo desk": "not empty",
    "ui desk --port {taken}": "is not free",
    "worker desk --processes 2": "needs celery",
}


def test_the_old_flags_are_offered_and_all_are_tried(offered):
    assert set(offered["flags"]) - surface.flags() == set()
    tried = set()
    for words in map(shlex.split, [*COMMAND_LINES.strip().splitlines(), *REFUSED_LINES]):
        tried |= {words[0], *(f"{words[0]} {word}" for word in words[1:])}
        tried |= {f"{words[0]} {flag} {value}" for flag, value in pairwise(words[1:])}
    assert set(offered["flags"]) - tried == set()


def test_the_old_flags_work(old, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(old, tmp_path / "projects"))
    write(Path("bare.csv"), "time;flow\n01.02.2025 00:00;1,5\n01.02.2025 01:00;2,5\n")
    prices = pd.DataFrame({"time": stamps(), "price_eur_mwh": 50})
    prices.to_excel("prices.xlsx", sheet_name="FR", index=False)
    edges = stamps(stored_days(old / "desk")[-1], days=2)[:25]
    contracts = [{"id": a, "deliveryStart": a, "deliveryEnd": b} for a, b in pairwise(edges)]
    write(Path("auction.json"), json.dumps({"id": "A", "contracts": contracts}))
    portfolio, names = Path("desk/portfolio.yaml"), "exchange_portfolio: P1, exchange_area: FR"
    write(portfolio, portfolio.read_text("utf-8").replace("bidding: {", f"bidding: {{{names}, "))

    for line in COMMAND_LINES.strip().splitlines():
        succeeds(*shlex.split(line))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for line, refusal in REFUSED_LINES.items():
            code, said = surface.command(*line.format(taken=taken.getsockname()[1]).split())
            assert (code, refusal in said) == (1, True), said


def test_the_old_python_example_runs_and_no_name_is_gone(old, offered, monkeypatch):
    monkeypatch.chdir(old)
    assert set(offered["python_names"]) - surface.python_names(offered["python_example"]) == set()


def test_no_portfolio_key_is_gone(old, offered):
    assert "hydro_plants.turbines.count" in offered["portfolio_keys"]
    assert set(offered["portfolio_keys"]) - surface.portfolio_keys(old / "plants") == set()
