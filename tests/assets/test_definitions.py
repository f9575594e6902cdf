import os
from datetime import date, datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from assets.location import project_definitions
from pipeline.project.project import Project
from tests.support.projects import column, small_project, succeeds


def test_definitions_load_and_tomorrow_is_a_partition(tmp_path):
    defs = project_definitions(small_project(tmp_path))
    dg.Definitions.validate_loadable(defs)
    assert {spec.key.to_user_string() for spec in defs.resolve_all_asset_specs()} == {
        *("prices", "wind_forecasts", "river_flows", "wind_power_distribution", "inflows"),
        *("plan", "bids", "schedule", "reservoir_levels", "report"),
    }
    days = defs.resolve_job_def("plan_days").partitions_def
    assert days.get_last_partition_key() == str(Project(tmp_path).portfolio.market.tomorrow())


@pytest.mark.parametrize(
    ("today", "tomorrow"), [("2025-03-29", "2025-03-30"), ("2025-10-26", "2025-10-27")]
)
def test_the_schedule_plans_tomorrow_before_the_gate(tmp_path, today, tomorrow):
    first = date.fromisoformat(tomorrow)
    defs = project_definitions(small_project(tmp_path, first=first, planning={"run_at": "00:30"}))
    schedule = defs.resolve_schedule_def("plan_tomorrow")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 0 * * *", "Europe/Paris")
    now = datetime.fromisoformat(f"{today}T00:30").replace(tzinfo=ZoneInfo("Europe/Paris"))
    with dg.build_schedule_context(
        scheduled_execution_time=now,
        repository_def=defs.get_repository_def(),
        resources=defs.resources,
    ) as context:
        (request,) = schedule.evaluate_tick(context).run_requests
    assert (request.partition_key, request.tags["headrace/refetch"]) == (tomorrow, "true")


def test_the_sensor_plans_the_days_that_new_files_complete(tmp_path):
    defs = project_definitions(small_project(tmp_path, days=1))
    instance = dg.DagsterInstance.ephemeral()

    def tick(cursor, settled=True):
        for path in (tmp_path / "inputs").rglob("*.csv") if settled else ():
            os.utime(path, (1e9, 1e9))
        context = dg.build_sensor_context(
            instance, cursor, definitions=defs, resources=defs.resources
        )
        return defs.resolve_sensor_def("new_input_files").evaluate_tick(context)

    first = tick(None)
    assert not first.run_requests
    assert not tick(first.cursor).run_requests
    small_project(tmp_path, days=2)
    assert not tick(first.cursor, settled=False).run_requests
    (request,) = tick(first.cursor).run_requests
    tags = {key: value for key, value in request.tags.items() if "range" in key}
    assert defs.resolve_job_def("plan_days").execute_in_process(tags=tags).success
    assert column(tmp_path, "FROM daily_results ORDER BY 1") == [date(2025, 1, 6), date(2025, 1, 7)]
    succeeds("audit", tmp_path)


def test_bids_alone_do_not_bypass_the_audit(tmp_path):
    job = project_definitions(small_project(tmp_path)).resolve_job_def("plan_days")
    upstream = [
        key
        for key in job.asset_layer.executable_asset_keys
        if key.path not in (["bids"], ["schedule"], ["reservoir_levels"], ["report"])
    ]
    assert job.execute_in_process(partition_key="2025-01-06", asset_selection=upstream).success
    small_project(tmp_path, market={"max_sale_mw": 1})
    with pytest.raises(dg.Failure, match="beyond the sale limit"):
        job.execute_in_process(partition_key="2025-01-06", asset_selection=[dg.AssetKey("bids")])
    assert column(tmp_path, "FROM bids") == []
