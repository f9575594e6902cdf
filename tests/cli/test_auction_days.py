"""The auction's day and gate, whatever the user's clock."""

import shutil
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from assets.location import project_definitions
from pipeline.project.project import Project
from pipeline.status.missing_bid import missing_bid
from tests.support.plans import DAY, audited_plan, by_interval, inputs_for, portfolio
from tests.support.projects import (
    ROOT,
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

HELSINKI = {"zone": "FI", "timezone": "Europe/Helsinki"}
LISBON = {"zone": "PT", "timezone": "Europe/Lisbon"}
ZURICH = {"zone": "CH", "timezone": "Europe/Zurich"}
GAS = {"Gas": {"max_mw": 10, "cost_eur_mwh": 10}}


def at(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("market", "start", "gate"),
    [
        (HELSINKI, "05T23", "11"),
        (LISBON, "05T23", "11"),
        (ZURICH, "05T23", "10"),
        ({"zone": "Estonia", "timezone": "Europe/Tallinn"}, "05T23", "11"),
        ({"zone": "GR", "timezone": "Europe/Athens"}, "05T23", "11"),
        ({"zone": "IE(SEM)", "timezone": "Europe/Dublin"}, "05T23", "11"),
        ({"zone": "10YFI-1--------U", "timezone": "Europe/Helsinki"}, "05T23", "11"),
        ({"zone": "IT-Sicily", "timezone": "UTC"}, "05T23", "11"),
        ({"zone": "GB", "timezone": "Europe/London"}, "06T00", "12"),
        ({"zone": "ERCOT", "timezone": "America/Chicago"}, "06T06", "18"),
        (HELSINKI | {"gate_closure": "12:00"}, "05T23", "10"),
        (HELSINKI | {"day_timezone": "Europe/Helsinki"}, "05T22", "11"),
    ],
)
def test_the_days_start_and_its_gate_in_utc(market, start, gate):
    fleet = portfolio(market, thermal_units=GAS)
    assert fleet.timeline(DAY).edges_s[0] == at(f"2025-01-{start}:00Z")
    assert fleet.clocks.gate_s(DAY) == at(f"2025-01-05T{gate}:00Z")


def test_dispatch_without_prices_keeps_local_days():
    closed = HELSINKI | {"max_sale_mw": 0, "max_purchase_mw": 0}
    fleet = portfolio(closed, {"prices": "none"}, thermal_units=GAS)
    assert fleet.timeline(DAY).edges_s[0] == at("2025-01-06T00:00+02:00")


@pytest.mark.parametrize(("market", "first"), [(HELSINKI, "{} 01:00"), (LISBON, "{eve} 23:00")])
@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_a_run_over_a_clock_change(tmp_path, market, first, day, hours):
    run_and_audit(small_project(tmp_path, 2, day, market))
    days = query(
        tmp_path,
        "SELECT strftime(min(start_local), '%Y-%m-%d %H:%M'), count(*) FROM positions "
        "GROUP BY delivery_date ORDER BY delivery_date",
    )
    following = day + timedelta(1)
    assert days == [
        (first.format(day, eve=day - timedelta(1)), hours),
        (first.format(following, eve=day), 24),
    ]


def test_profiles_and_outages_follow_the_users_clock():
    unit = {"max_mw": 10, "cost_eur_mwh": [99 * (hour == 3) for hour in range(24)]}
    outage = {"plant": "Gas", "from": "2025-01-06 06:00", "until": "2025-01-06 07:00"}
    fleet = portfolio(HELSINKI, thermal_units={"Gas": unit}, outages=[outage])
    power_mw = by_interval(audited_plan(fleet, inputs_for(fleet, [50] * 24)), "Gas")
    assert [t for t, mw in enumerate(power_mw) if not mw] == [2, 5]


@pytest.mark.parametrize("market", [HELSINKI, LISBON])
def test_a_contracts_period_is_counted_in_delivery_days(tmp_path, market):
    load = {"mw": 4, "band": 0.5, "total_days": 2}
    run_and_audit(small_project(tmp_path, 2, market=market, contracts={"load": load}))
    assert column(tmp_path, "SELECT sum(delivered_mw) FROM contract_deliveries") == [
        pytest.approx(4 * 48)
    ]


@pytest.mark.parametrize("written", ["2025-01-07", "2025-01-06 23:00", "2025-01-06T23:00Z"])
def test_a_measured_state_names_the_day_or_its_start(tmp_path, written):
    small_project(tmp_path, market=LISBON)
    write(tmp_path / "inputs/state/s.csv", f"date,name,volume_he\n{written},lake,300\n")
    assert list(Project(tmp_path).measured) == [date(2025, 1, 7)]
    write(tmp_path / "inputs/state/s.csv", "date,name,volume_he\n2025-01-07 06:00,lake,300\n")
    assert Project(tmp_path).measured == {}


def test_files_of_local_days_are_told_what_the_day_lacks(tmp_path):
    small_project(tmp_path, market=HELSINKI)
    rows = [(time, 50) for time in stamps(timezone="Europe/Helsinki")]
    write_csv(tmp_path / "inputs/prices/prices.csv", "time,price_eur_mwh", rows)
    assert "That day starts at 01:00" in fails("run", tmp_path)


def test_a_replan_after_local_midnight_is_of_the_day_before(tmp_path):
    run_and_audit(small_project(tmp_path, market=HELSINKI))
    succeeds("replan", tmp_path, "--at", "2025-01-07 00:00")
    stages = "SELECT stage FROM daily_results ORDER BY delivery_date"
    assert column(tmp_path, stages) == ["replanned", "bid"]
    succeeds("audit", tmp_path)


@pytest.mark.parametrize(
    ("market", "planning", "tick", "alert", "gate"),
    [
        (HELSINKI, {}, "10:30+03:00", "12:30+03:00", "13:00"),
        (HELSINKI, {"run_at": "12:15"}, "12:15+03:00", "12:30+03:00", "13:00"),
        (HELSINKI, {"run_at": "00:30"}, "00:30+03:00", "12:30+03:00", "13:00"),
        (LISBON, {}, "09:30+01:00", "10:30+01:00", "11:00"),
        (LISBON, {"run_at": "11:30"}, "09:30+01:00", "10:30+01:00", "11:00"),
        (ZURICH, {}, "09:30+02:00", "10:30+02:00", "11:00"),
    ],
)
def test_partitions_schedule_and_alert(tmp_path, market, planning, tick, alert, gate):
    small_project(tmp_path, first=date(2025, 10, 26), market=market, planning=planning)
    defs = project_definitions(tmp_path)
    partitions = defs.resolve_job_def("plan_days").partitions_def
    window = partitions.time_window_for_partition_key("2025-10-26")
    assert (window.start.timestamp(), window.end.timestamp()) == (
        at("2025-10-25T22:00Z"),
        at("2025-10-26T23:00Z"),
    )

    schedule, now = defs.resolve_schedule_def("plan_tomorrow"), f"2025-10-25T{tick}"
    minute, hour = map(int, schedule.cron_schedule.split()[:2])
    zone = ZoneInfo(schedule.execution_timezone)
    assert datetime(2025, 10, 25, hour, minute, tzinfo=zone).timestamp() == at(now)
    with dg.build_schedule_context(
        scheduled_execution_time=datetime.fromisoformat(now).astimezone(zone),
        repository_def=defs.get_repository_def(),
        resources=defs.resources,
    ) as context:
        (request,) = schedule.evaluate_tick(context).run_requests
    assert request.partition_key == "2025-10-26"
    # At today's tick too, the day that it asks for is a partition.
    today = datetime.now(zone).replace(hour=hour, minute=minute)
    assert str(today.date() + timedelta(1)) in partitions.get_partition_keys(today)

    project, due_s = Project(tmp_path), at(f"2025-10-25T{alert}")
    assert missing_bid(project, due_s - 60) is None
    assert f"2025-10-26 has no bid, and the gate closes at {gate}" in missing_bid(project, due_s)


def test_times_after_the_auctions_gate_load_with_a_warning(tmp_path):
    small_project(tmp_path, market=LISBON, planning={"run_at": "11:30"})
    assert "the schedule runs at 09:30" in succeeds("check", tmp_path).err
    small_project(tmp_path, market=LISBON | {"gate_closure": "12:00"})
    assert "after the auction's gate, at 11:00" in succeeds("check", tmp_path).err


@pytest.fixture
def local_days(tmp_path):
    """Stored on Helsinki days with a gate at 12:00 there, and with ten children on a block.

    2025-03-29 is cleared, and the 30th is an open bid. An inflow forecast came at 12:30.
    """
    return shutil.copytree(ROOT / "tests/fixtures/helsinki-days", tmp_path / "plants")


def add_inputs(folder):
    times = stamps(date(2025, 3, 30), 3, timezone="Europe/Helsinki")
    prices = [(time, 70 if "08" <= time[11:13] < "18" else 20) for time in times[:-23]]
    write_csv(folder / "inputs/prices/later.csv", "time,price_eur_mwh", prices)
    flows = [(time, "lake", 3) for time in times[23:-23]]
    write_csv(folder / "inputs/inflows/later.csv", "time,reservoir,flow_m3s", flows)


STAGES = """SELECT stage, hour(min(start_local)) FROM daily_results
JOIN positions USING (delivery_date) GROUP BY delivery_date, stage ORDER BY delivery_date"""


def test_a_project_on_local_days_keeps_them_and_is_told_how_to_move(local_days):
    for command in ("check", "run", "orders"):
        said = succeeds(command, local_days).err
        assert "from 2025-03-31 on, add 'day_timezone: Europe/Brussels'" in said
        assert "stale" not in said
    assert "has 10 children, over 6" in said
    succeeds("audit", local_days)
    add_inputs(local_days)
    run_and_audit(local_days)
    assert query(local_days, STAGES) == [("cleared", 0)] * 3
    assert "stale" not in succeeds("check", local_days).err


def test_moving_to_the_auctions_day_loses_nothing(local_days):
    path, before = local_days / "portfolio.yaml", stored_digest(local_days)
    write(path, path.read_text().replace("market:\n", "market:\n  day_timezone: Europe/Brussels\n"))
    assert succeeds("check", local_days).err == ""
    assert before.items() <= stored_digest(local_days).items()
    add_inputs(local_days)
    run_and_audit(local_days)
    assert query(local_days, STAGES) == [("cleared", 0), ("cleared", 0), ("cleared", 1)]
    assert column(local_days, "SELECT max(version) FROM plan_versions") == [2]
    assert succeeds("check", local_days).err == ""
    succeeds("replan", local_days, "--at", "2025-03-30 14:00")
    succeeds("audit", local_days)


def test_an_open_bid_clears_under_a_limit_that_came_after_it(tmp_path):
    def describe(**market):
        small_project(
            tmp_path,
            2,
            DAY - timedelta(1),
            {"first_day": DAY} | market,
            planning={"prices": "forecast"},
        )

    describe()
    write_csv(
        tmp_path / "inputs/prices/prices.csv",
        "time,price_eur_mwh",
        [(t, 20) for t in stamps(DAY - timedelta(1))],
    )
    run_and_audit(tmp_path)
    assert column(tmp_path, "SELECT max(volume_mw) FROM bids") == [10]
    describe(max_sale_mw=5)
    write_csv(
        tmp_path / "inputs/prices/prices.csv",
        "time,price_eur_mwh",
        [(t, 20) for t in stamps(DAY - timedelta(1), 2)],
    )
    run_and_audit(tmp_path)
    assert column(tmp_path, "SELECT stage FROM daily_results") == ["cleared"]
