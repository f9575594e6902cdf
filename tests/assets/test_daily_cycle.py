"""What a run of some of the assets stores, and what Dagster then shows as done."""

from dataclasses import replace
from datetime import timedelta

import dagster as dg
import pytest

from assets.location import project_definitions
from assets.partitions import range_tags
from pipeline.project.project import Project
from pipeline.steps import plan as plan_step
from pipeline.steps.daily_cycle import run_days
from pipeline.steps.upstream import prepare_inputs
from tests.support.plans import DAY, lake
from tests.support.projects import (
    column,
    headrace,
    query,
    small_project,
    stamps,
    succeeds,
    write,
    write_csv,
)

DAYS = [DAY + timedelta(n) for n in range(3)]
PUBLISHED = ("bids", "schedule", "reservoir_levels")
INPUTS = ("prices", "wind_forecasts", "river_flows", "wind_power_distribution", "inflows")
NETWORK = {"lines": {"L": {"ptdf": {"Dam": 1}, "limit_mw": 6}}}
VERSIONS = "SELECT version FROM daily_results ORDER BY delivery_date"


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as ephemeral:
        yield ephemeral


def backfill(folder, instance, days, *names, prefix=()):
    """One run over a range, as the UI launches it."""
    job = project_definitions(folder).resolve_job_def("plan_days")
    return job.execute_in_process(
        instance=instance,
        tags=range_tags(days),
        asset_selection=[dg.AssetKey([*prefix, name]) for name in names] or None,
        raise_on_error=False,
    )


def done(instance, *key):
    return sorted(instance.get_materialized_partitions(dg.AssetKey(key)))


def checks(result):
    return {check.check_name: check.passed for check in result.get_asset_check_evaluations()}


def forecast_project(folder):
    """With a network, a week of earlier prices, and the auction's for the first day only."""
    small_project(folder, 2, planning={"prices": "forecast"}, network=NETWORK)
    prices_until(folder, 1)
    return folder


def prices_until(folder, days):
    times = stamps(DAY - timedelta(7), 7 + days)
    rows = [(time, 50 if "08" <= time[11:13] < "12" else 20) for time in times]
    write_csv(folder / "inputs/prices/prices.csv", "time,price_eur_mwh", rows)


@pytest.mark.parametrize("by_command", [False, True])
def test_after_a_failure_in_mid_range_only_the_good_days_are_done(tmp_path, by_command):
    small_project(tmp_path, days=3, reservoirs={"lake": lake(1000, 40, min_release_m3s=3)})
    if by_command:
        said = headrace("run", tmp_path)
        assert (said.code, "Audited and published 2025-01-06." in said.out) == (1, True)
    else:
        write(tmp_path / ".dagster/dagster.yaml", "telemetry: {enabled: false}")
    with dg.DagsterInstance.from_config(str(tmp_path / ".dagster")) as instance:
        if not by_command:
            assert checks(backfill(tmp_path, instance, DAYS))["audit"]
        assert [run.is_success for run in instance.get_runs()] == [False]
        for name in ("plan", *PUBLISHED):
            assert done(instance, name) == ["2025-01-06"]
    assert column(tmp_path, "FROM daily_results") == [DAY]
    succeeds("audit", tmp_path)


def test_a_day_is_done_before_the_next_is_bid_and_one_with_a_fault_is_not(
    tmp_path, instance, monkeypatch
):
    honest, seen = plan_step.bid_day, []

    def wrong_on_the_second_day(*arguments):
        seen.append((done(instance, "bids"), column(tmp_path, "FROM daily_results")))
        plan = honest(*arguments)
        wrong = {"schedule": plan.tables["schedule"].assign(power_mw=11.0)}
        return plan if plan.day == DAY else replace(plan, tables=plan.tables | wrong)

    monkeypatch.setattr(plan_step, "bid_day", wrong_on_the_second_day)
    result = backfill(small_project(tmp_path, 3), instance, DAYS)
    assert (result.success, checks(result)["audit"]) == (False, False)
    assert seen == [([], []), (["2025-01-06"], [DAY])]
    assert done(instance, "reservoir_levels") == ["2025-01-06"]
    assert column(tmp_path, "FROM daily_results") == [DAY]


def test_a_backfill_renews_the_stale_days(tmp_path, instance):
    assert backfill(small_project(tmp_path), instance, DAYS[:2]).success
    flows = tmp_path / "inputs/inflows/inflows.csv"
    flows.write_text(flows.read_text().replace("lake,2", "lake,9", 1))
    succeeds("check", tmp_path)
    assert column(tmp_path, "FROM stale_days") == [DAY]
    assert not checks(backfill(tmp_path, instance, DAYS[:1]))["next_day_follows"]
    assert column(tmp_path, "FROM stale_days") == [DAYS[1]]


@pytest.mark.parametrize("name", ["bids", "reservoir_levels"])
def test_plan_alone_leaves_drafts_that_are_published_without_solving(
    tmp_path, instance, monkeypatch, name
):
    result = backfill(small_project(tmp_path), instance, DAYS[:2], *INPUTS, "plan")
    assert checks(result) == {"audit": True, "within_gap": True, "soft_limits_kept": True}
    assert (len(done(instance, "plan")), done(instance, "bids")) == (2, [])
    assert column(tmp_path, VERSIONS) == []
    monkeypatch.delattr(plan_step, "bid_day")
    assert backfill(tmp_path, instance, DAYS[:2], name).success
    assert column(tmp_path, VERSIONS) == [1, 1]
    assert [len(done(instance, published)) for published in PUBLISHED] == [2, 2, 2]


def test_only_bids_alone_replaces_a_published_bid_with_a_draft(tmp_path, instance):
    write(tmp_path / "headrace.yaml", "")
    folder = forecast_project(tmp_path / "north")

    def alone(name):
        assert backfill(folder, instance, DAYS[:2], name, prefix=["north"]).success
        return column(folder, VERSIONS)

    assert backfill(folder, instance, DAYS[:2]).success
    assert alone("bids") == alone("plan") == [2, 1]
    downstream = ("schedule", "reservoir_levels", "redispatch", "line_flows", "clearing")
    for name in (*downstream, "settlements", "report"):
        assert alone(name) == [2, 1]
    assert alone("bids") == [4, 2]


def test_clearing_alone_leaves_the_bid_and_renews_the_report(tmp_path, instance):
    assert backfill(forecast_project(tmp_path), instance, DAYS[:2]).success
    bids = query(tmp_path, "FROM bids ORDER BY ALL")
    prices_until(tmp_path, 2)
    job = project_definitions(tmp_path).resolve_job_def("clear_and_settle")
    result = job.execute_in_process(instance=instance, partition_key=str(DAYS[1]))
    assert [event.asset_key.path[0] for event in result.get_asset_materialization_events()] == [
        *("prices", "redispatch", "line_flows", "schedule", "reservoir_levels"),
        *("clearing", "settlements", "report"),
    ]
    assert column(tmp_path, "SELECT stage FROM daily_results") == ["cleared", "cleared"]
    assert query(tmp_path, "FROM bids ORDER BY ALL") == bids


def test_each_check_runs_alone_and_publishes_nothing(tmp_path, instance):
    assert backfill(small_project(tmp_path, network=NETWORK), instance, DAYS[:1]).success
    assert backfill(tmp_path, instance, DAYS[:1], "plan").success
    job = project_definitions(tmp_path).resolve_job_def("plan_days")
    keys = job.asset_layer.asset_graph.asset_check_keys
    names = {"audit", "within_gap", "soft_limits_kept", "next_day_follows", "lines_clear"}
    assert {key.name for key in keys} == names
    for key in keys:
        subset = job.get_subset(asset_selection=set(), asset_check_selection={key})
        result = subset.execute_in_process(instance=instance, partition_key=str(DAY))
        assert (checks(result), result.get_asset_materialization_events()) == ({key.name: True}, [])
    assert column(tmp_path, VERSIONS) == [1]


def test_a_step_that_starts_again_does_not_bid_its_finished_days_twice(tmp_path):
    project, assets = Project(small_project(tmp_path)), {"plan", "bids"}
    prepare_inputs(project, DAYS[:2])
    first = next(run_days(project, DAYS[:2], assets))
    outcomes = run_days(project, DAYS[:2], assets, finished=[first.day])
    assert [outcome.has_new_version for outcome in outcomes] == [False, True]
    assert column(tmp_path, VERSIONS) == [1, 1]
