import subprocess
import sys
from dataclasses import replace
from datetime import date

import dagster as dg
import pytest
from pytest import approx

from pipeline.solver import problem
from pipeline.steps import plan as plan_step
from tests.support.browser import read_report
from tests.support.plans import DAY, lake, plant
from tests.support.projects import (
    column,
    fails,
    query,
    run_and_audit,
    small_project,
    stamps,
    stored_digest,
    succeeds,
    write,
    write_csv,
)

DAYS = "SELECT delivery_date::VARCHAR FROM daily_results ORDER BY 1"
LAST_LEVELS = (
    "SELECT volume_he FROM reservoir_levels WHERE hour(start_local) = 23 ORDER BY start_utc"
)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_each_day_starts_where_the_last_ended_and_runs_are_recorded(tmp_path):
    small_project(tmp_path, days=3)
    run_and_audit(tmp_path, "--from", DAY)
    assert "Can run:   2025-01-07 to 2025-01-08" in succeeds("check", tmp_path).out
    assert "[2/2] 2025-01-08" in run_and_audit(tmp_path).out
    assert column(tmp_path, LAST_LEVELS) == approx([508, 516, 524])
    assert query(tmp_path, "SELECT DISTINCT price_eur_mwh, volume_mw FROM bids ORDER BY ALL") == [
        (-500, 0),
        (-500, 10),
        (4000, 0),
        (4000, 10),
    ]
    assert "Nothing to run" in succeeds("run", tmp_path).out
    with dg.DagsterInstance.from_config(str(tmp_path / ".dagster")) as instance:
        assert [run.is_success for run in instance.get_runs()] == [True, True]
        assert len(instance.get_materialized_partitions(dg.AssetKey("bids"))) == 3
        assert instance.get_latest_materialization_event(
            dg.AssetKey("plan")
        ).asset_materialization.metadata["profit_eur"].value == approx(2000)
        assert not instance.telemetry_enabled


def test_bad_input_leaves_stored_days_untouched(tmp_path):
    small_project(tmp_path)
    run_and_audit(tmp_path)
    before = stored_digest(tmp_path)
    edit(tmp_path / "inputs/prices/prices.csv", ",20", ",21")
    edit(tmp_path / "inputs/inflows/inflows.csv", "2025-01-07T05:00+01:00,lake,2\n", "")
    message = fails("run", tmp_path, "--from", DAY, "--to", "2025-01-07")
    assert "inputs/inflows/inflows.csv: lake has a gap" in message
    assert "2025-01-07T05:00+01:00 to 2025-01-07T06:00+01:00" in message
    assert stored_digest(tmp_path) == before


@pytest.mark.parametrize("cell", ["", "N/A", "-"])
def test_a_missing_price_is_never_zero(tmp_path, cell):
    small_project(tmp_path)
    edit(tmp_path / "inputs/prices/prices.csv", "06T03:00+01:00,20", f"06T03:00+01:00,{cell}")
    for command in ("run", "check"):
        assert "FR has a gap: it is missing from 2025-01-06T03:00" in fails(command, tmp_path)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--from", "2025-01-07"], "2025-01-06 has no result. Run the days in order"),
        (["--from", "2025-01-05"], "before market.first_day"),
        (["--from", "2025-01-07", "--to", "2025-01-06"], "Swap them"),
        (["--from", "2025-01-06", "--to", "2025-01-09"], "has ended"),
    ],
)
def test_days_that_cannot_run(tmp_path, arguments, message):
    assert message in fails("run", small_project(tmp_path), *arguments)


def test_days_before_an_impossible_one_are_published(tmp_path):
    small_project(tmp_path, days=3, reservoirs={"lake": lake(1000, 40, min_release_m3s=3)})
    assert "2025-01-07: no plan" in fails("run", tmp_path)
    assert column(tmp_path, DAYS) == ["2025-01-06"]
    succeeds("audit", tmp_path)


def test_a_plan_that_fails_the_audit_never_becomes_a_bid(tmp_path, monkeypatch):
    honest = plan_step.bid_day

    def generous(*arguments):
        day = honest(*arguments)
        schedule = day.tables["schedule"]
        return replace(day, tables=day.tables | {"schedule": schedule.assign(power_mw=11.0)})

    monkeypatch.setattr(plan_step, "bid_day", generous)
    message = fails("run", small_project(tmp_path))
    assert "Dam turbine 1: power on its curve is off" in message
    assert query(tmp_path, "FROM bids") == query(tmp_path, "FROM schedule") == []


def test_a_solve_cut_short_is_stored_with_its_status_and_gap(tmp_path, monkeypatch):
    finished = problem.Problem.solve
    monkeypatch.setattr(
        problem.Problem,
        "solve",
        lambda *given: replace(finished(*given), gap_eur=77, status="time_limit"),
    )
    assert "stopped at the time limit" in run_and_audit(small_project(tmp_path, days=1)).err
    assert query(tmp_path, "SELECT status, gap_eur FROM daily_results") == [("time_limit", 77)]


def test_replanning_an_earlier_day_warns_of_the_later_ones(tmp_path):
    run_and_audit(small_project(tmp_path))
    edit(tmp_path / "inputs/inflows/inflows.csv", "lake,2", "lake,9")
    assert (
        "2025-01-07 was planned from another state" in succeeds("run", tmp_path, "--from", DAY).err
    )
    for command in ("check", "run"):
        assert "2025-01-07: stale, as the day before now" in succeeds(command, tmp_path).err
    assert "lake: the opening volume" in fails("audit", tmp_path)


def test_a_new_plant_joins_but_a_renamed_reservoir_is_refused(tmp_path):
    run_and_audit(small_project(tmp_path, days=3), "--from", DAY)
    small_project(tmp_path, days=3, thermal_units={"T": {"max_mw": 5, "cost_eur_mwh": 40}})
    succeeds("run", tmp_path, "--from", "2025-01-07")
    succeeds("audit", tmp_path, "--from", "2025-01-07")
    assert column(tmp_path, LAST_LEVELS) == approx([508, 516])
    small_project(
        tmp_path,
        3,
        reservoirs={"pool": lake(9, 9, inflow_m3s=0)},
        hydro_plants={"Dam": plant("pool")},
    )
    assert "'pool' is new and 'lake' is gone" in fails("run", tmp_path)


def test_look_ahead_is_used_kept_out_of_the_views_and_cut_where_inputs_end(tmp_path):
    small_project(
        tmp_path,
        planning={"lookahead_hours": 12, "future_price_eur_mwh": 0},
        reservoirs={"lake": lake(1000, 50, inflow_m3s=0)},
    )
    prices = [(time, 60 if time < "2025-01-07" else 70) for time in stamps(days=2)]
    write_csv(tmp_path / "inputs/prices/prices.csv", "time,price_eur_mwh", prices)
    assert "2025-01-07: the look-ahead is cut to 0 hours" in run_and_audit(tmp_path).err
    results = query(
        tmp_path, "SELECT profit_eur, lookahead_hours FROM daily_results ORDER BY delivery_date"
    )
    assert results == [(0, 12), (approx(3500), 0)]
    assert column(tmp_path, "SELECT count(*) FROM prices") == [48]


def test_a_long_day_in_quarter_hours_from_coarser_inputs_far_ahead(tmp_path):
    small_project(
        tmp_path,
        1,
        date(2099, 10, 25),
        {"interval_minutes": 15},
        contracts={"load": {"mw": {"series": "town"}}},
    )
    write(
        tmp_path / "inputs/inflows/inflows.csv",
        "date,reservoir,volume_m3\n2099-10-25,lake,360000\n",
    )
    write(tmp_path / "inputs/series/town.csv", "date,town_kw\n2099-10-25,1500\n")
    run_and_audit(tmp_path)
    assert query(tmp_path, "SELECT count(*), max(flow_m3s), sum(volume_he) FROM inflows") == [
        (100, 4, 100)
    ]
    assert column(tmp_path, "SELECT DISTINCT volume_mw FROM bids ORDER BY 1") == [-1.5, 8.5]


def test_the_demo_runs_twice_and_init_overwrites_nothing(tmp_path):
    assert "966209" in succeeds("demo", tmp_path).out
    assert len(column(tmp_path, DAYS)) == 15
    succeeds("audit", tmp_path)
    assert "Reservoir capljina" in read_report(tmp_path)
    assert "Nothing to run" in succeeds("demo", tmp_path).out
    assert "not empty" in fails("init", tmp_path)
    assert "Did you mean 'hybrid'" in fails("init", tmp_path / "x", "--example", "hybird")


def test_a_new_project_runs_as_it_is(tmp_path):
    succeeds("init", tmp_path)
    succeeds("check", tmp_path)
    run_and_audit(tmp_path)
    assert len(column(tmp_path, DAYS)) == 3
    assert "Bid curves" in read_report(tmp_path)


@pytest.mark.parametrize(
    "arguments", [["check"], ["run"], ["ui"], ["audit"], ["query", "SELECT 1"]]
)
def test_a_folder_that_is_no_project(tmp_path, arguments):
    assert "portfolio.yaml: not found" in fails(arguments[0], tmp_path, *arguments[1:])


def test_a_query_loads_neither_dagster_nor_the_solver(tmp_path):
    small_project(tmp_path)
    script = (
        "import sys; from pipeline.cli.main import main;"
        f"main(['query', {str(tmp_path)!r}, 'SELECT 7 AS n', '--csv']);"
        "print({'dagster', 'pulp', 'highspy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "n\n7\nset()\n"


def test_changed_inputs_are_noticed_and_a_failed_rerun_changes_nothing(tmp_path):
    run_and_audit(small_project(tmp_path))
    edit(tmp_path / "inputs/prices/prices.csv", "07T03:00+01:00,20", "07T03:00+01:00,99")
    assert "2025-01-07: stale, as inputs/prices/ has changed" in succeeds("run", tmp_path).err
    edit(tmp_path / "portfolio.yaml", "initial_hm3", "min_release_m3s: 99\n    initial_hm3")
    assert "earlier plan and bid of 2025-01-07 still stand" in fails(
        "run", tmp_path, "--from", "2025-01-07"
    )
    assert column(tmp_path, "SELECT max(price_eur_mwh) FROM prices") == [50]
    edit(tmp_path / "portfolio.yaml", "min_release_m3s: 99", "min_release_m3s: 0")
    succeeds("audit", tmp_path)
    run_and_audit(tmp_path, "--from", "2025-01-07")
    assert column(tmp_path, "SELECT max(price_eur_mwh) FROM prices") == [99]
    assert succeeds("check", tmp_path).err == ""


def test_a_day_of_held_prices_runs_only_when_asked_for(tmp_path):
    small_project(
        tmp_path,
        1,
        reservoirs={"lake": lake(1000, 500, inflow_m3s=2)},
        inputs={"prices": {"fill": {"method": "hold", "max_hours": 24}}},
    )
    run_and_audit(tmp_path)
    assert column(tmp_path, DAYS) == ["2025-01-06"]
    assert "gaps in prices are filled" in run_and_audit(tmp_path, "--from", "2025-01-07").err
