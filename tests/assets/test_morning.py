"""The schedule, the deadline and the webhook."""

import json
import os
import threading
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from assets.location import project_definitions
from pipeline.project.deadline import days_due, in_time
from pipeline.project.project import Project
from pipeline.status.missing_bid import missing_bid
from tests.support.daemon import serving, wait_until
from tests.support.plans import DAY
from tests.support.projects import column, fails, run_and_audit, small_project, succeeds, write


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Paris")).timestamp()


@pytest.fixture
def webhook(monkeypatch):
    told = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            told.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200 if self.path == "/made-up-secret" else 404)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv(
            "HEADRACE_WEBHOOK_URL", f"http://127.0.0.1:{server.server_port}/made-up-secret"
        )
        yield told
        server.shutdown()


def test_missed_days_are_due_across_a_clock_change_and_a_closed_gate_is_respected(tmp_path):
    first = date(2025, 3, 28)
    run_and_audit(small_project(tmp_path, 4, first), "--from", first)
    project, tick = Project(tmp_path), at("2025-03-30 10:30")
    assert days_due(project, tick, tick) == [first + timedelta(n) for n in (1, 2, 3)]
    tick = at("2025-03-27 10:30")
    assert (days_due(project, tick, tick), days_due(project, tick, tick + 7200)) == ([first], [])


def test_solves_share_the_time_left(tmp_path):
    portfolio = Project(small_project(tmp_path)).portfolio

    def limit_s(now, days=(DAY,)):
        return in_time(portfolio, list(days), at(now)).planning.time_limit_seconds

    assert [limit_s(f"2025-01-05 {clock}") for clock in ("10:30", "11:56", "11:59", "12:01")] == [
        300,
        120,
        5,
        300,
    ]
    assert limit_s("2025-01-05 11:56", (DAY - timedelta(1), DAY)) == 60


@pytest.mark.parametrize(
    ("minutes", "clock", "late"), [(30, "11:29", False), (30, "11:30", True), (60, "11:01", True)]
)
def test_when_a_bid_is_late_on_the_day_the_clock_changes(tmp_path, minutes, clock, late):
    project = Project(small_project(tmp_path, planning={"alert_minutes": minutes}))
    assert bool(missing_bid(project, at(f"2025-10-26 {clock}"))) == late


def test_the_deadline_and_stale_days_show_as_checks(tmp_path, webhook, monkeypatch):
    monkeypatch.setattr(
        "assets.watch.time", type("Clock", (), {"time": lambda: at("2025-01-05 11:45")})
    )
    monkeypatch.setattr("pipeline.status.arrivals._SETTLE_SECONDS", 0)
    definitions, cursors = project_definitions(small_project(tmp_path, 1)), {}

    def passed(name):
        context = dg.build_sensor_context(
            dg.DagsterInstance.ephemeral(),
            cursors.get(name),
            definitions=definitions,
            resources=definitions.resources,
        )
        tick = definitions.resolve_sensor_def(name).evaluate_tick(context)
        cursors[name] = tick.cursor
        return [event.passed for event in tick.asset_events]

    assert (passed("bid_deadline"), passed("bid_deadline")) == ([False], [])
    assert [(one["event"], "2025-01-06 has no bid" in one["text"]) for one in webhook] == [
        ("no_bid", True)
    ]
    run_and_audit(tmp_path)
    assert (passed("bid_deadline"), passed("stale_days"), passed("stale_days")) == (
        [True],
        [True],
        [],
    )
    small_project(tmp_path, 1, planning={"future_price_eur_mwh": 31})
    assert passed("stale_days") == [False]
    assert column(tmp_path, "FROM stale_days") == [DAY]


def test_a_failed_command_tells_the_webhook_and_never_shows_its_address(
    tmp_path, webhook, monkeypatch
):
    fails("run", small_project(tmp_path), "--from", "2025-02-01")
    assert "has no result" in webhook[0]["text"]
    monkeypatch.setenv("HEADRACE_WEBHOOK_URL", os.environ["HEADRACE_WEBHOOK_URL"] + "-gone")
    said = fails("run", tmp_path, "--from", "2025-02-01")
    assert "HTTP 404" in said
    assert "made-up-secret" not in said


def test_the_real_daemon_catches_up_two_portfolios_and_tells_of_a_failure(tmp_path, webhook):
    """Both have been down for two days. One has no inputs for them."""
    now = datetime.now(UTC)
    # A zone in which it is now about ten in the morning.
    zone = f"Etc/GMT{(now.hour - 10 + 14) % 24 - 14:+d}"
    local = now.astimezone(ZoneInfo(zone))
    first, run_at = local.date() - timedelta(1), local + timedelta(seconds=130)
    write(tmp_path / "headrace.yaml", "")
    options = {
        "market": {
            "timezone": zone,
            "day_timezone": zone,
            "gate_closure": "12:00",
            "first_day": first,
        },
        "planning": {"run_at": f"{run_at:%H:%M}"},
    }
    sound = small_project(tmp_path / "sound", 5, first - timedelta(1), **options)
    small_project(tmp_path / "short", 1, first - timedelta(1), **options)
    with serving(tmp_path):
        wait_until(lambda: len(Project(sound).store.days()) == 3 and webhook, 360)
    assert [(one["project"], one["event"]) for one in webhook] == [("short", "failure")]
    assert "inputs/" in webhook[0]["text"]
    succeeds("audit", sound)
