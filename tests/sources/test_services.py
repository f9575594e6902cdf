import logging
from datetime import date, timedelta

import pytest
from pytest import approx

from assets.location import project_definitions
from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import days_between
from pipeline.portfolio.market import Market
from pipeline.portfolio.services import SERVICE_NAMES
from pipeline.project.project import Project
from pipeline.sources.feed import Feed
from pipeline.sources.fetching import fetch_days
from pipeline.sources.services import http
from tests.support.plans import DAY, MARKET, farm, lake, plant
from tests.support.projects import (
    column,
    fails,
    query,
    run_and_audit,
    small_project,
    succeeds,
    write_portfolio,
)
from tests.support.reading import acknowledgement
from tests.support.servers import TOKEN, Services

TOMORROW = Market(**MARKET).tomorrow()
PLACE = {"latitude": 45.1, "longitude": 5.7}
PLANTS = {
    "reservoirs": {"lake": lake(1000, 500)},
    "hydro_plants": {"Dam": plant("lake")},
    "wind_farms": {"W": farm()},
}


@pytest.fixture
def services(monkeypatch):
    server = Services()
    server.pauses = []
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    monkeypatch.setattr(
        http, "sleep", lambda seconds: seconds >= 1 and server.pauses.append(seconds)
    )
    yield server
    server.close()


def subscribe(folder, services, first=DAY, connection=None, planning=None, **inputs):
    reach = {name: {"base_url": services.url, **(connection or {})} for name in SERVICE_NAMES}
    rules = {kind: r if "services" in r else {"services": [r]} for kind, r in inputs.items()}
    write_portfolio(folder, {"first_day": first}, planning, **PLANTS, inputs=rules, services=reach)


def fetched(folder, kind, days=(DAY,), again=False):
    feed = Feed(folder, Project(folder).portfolio, kind)
    fetch_days(feed, list(days), again)
    return feed.pieces(days[-1])


def tomorrow_from_services(folder, services):
    gauge = {"service": "hubeau", "station": "K1", "scale": 2}
    subscribe(
        folder,
        services,
        TOMORROW,
        prices={"service": "entsoe"},
        wind={"service": "open_meteo", **PLACE},
        inflows={"services": [gauge], "fill": {"method": "hold", "max_hours": 96}},
    )


@pytest.mark.slow
def test_a_project_with_only_services_runs_a_day_and_asks_once(tmp_path, services, caplog):
    caplog.set_level(logging.DEBUG)
    tomorrow_from_services(tmp_path, services)
    assert f"Can run:   {TOMORROW}" in succeeds("check", tmp_path).out
    assert services.requests == []
    said = run_and_audit(tmp_path)
    assert column(tmp_path, "SELECT DISTINCT price_eur_mwh FROM prices") == [TOMORROW.day]
    assert query(tmp_path, "SELECT DISTINCT flow_m3s, filled FROM inflows") == [(8, True)]
    speeds = "SELECT DISTINCT value, issued_utc IS NOT NULL, source[:19] FROM wind_forecasts"
    assert query(tmp_path, speeds) == [(9, True, "replies/open_meteo/")]

    asked, services.speed_ms = len(services.requests), 11
    run_and_audit(tmp_path, "--from", TOMORROW)
    assert (len(services.requests), query(tmp_path, speeds)[0][0]) == (asked, 9)
    run_and_audit(tmp_path, "--from", TOMORROW, "--refetch")
    assert query(tmp_path, speeds)[0][0] == 11

    assert "securityToken=***" in caplog.text
    assert TOKEN not in caplog.text + said.out + said.err
    assert not [p for p in tmp_path.rglob("*") if p.is_file() and TOKEN.encode() in p.read_bytes()]


def test_the_assets_fetch_through_resources_whose_address_can_be_set(tmp_path, services):
    tomorrow_from_services(tmp_path, services)
    other = Services()
    settings = {"base_url": other.url, "timeout_seconds": 5, "attempts": 1, "max_wait_seconds": 1}
    job = project_definitions(tmp_path).resolve_job_def("plan_days")
    assert job.execute_in_process(
        {"resources": {"entsoe": {"config": settings}}}, partition_key=str(TOMORROW)
    ).success
    other.close()
    assert [path for path, _ in other.requests] == ["/"]
    assert "/" not in [path for path, _ in services.requests]
    succeeds("audit", tmp_path)


def test_entsoe_is_asked_a_year_and_a_page_at_a_time(tmp_path, services):
    subscribe(tmp_path, services, prices={"service": "entsoe"})
    days = days_between(DAY, DAY + timedelta(399))
    feed = Feed(tmp_path, Project(tmp_path).portfolio, "prices")
    fetch_days(feed, days)
    assert [asked["offset"] for _, asked in services.requests] == ["0", "100", "200", "300", "0"]
    assert all(set(feed.window("FR", day).rows["value"]) == {day.day} for day in days)


def test_germany_asks_for_the_first_auction_and_an_unknown_zone_for_its_code(tmp_path, services):
    for zone, rule in (("DE-LU", {}), ("XK", {"eic": "10Y-MADE-UP"})):
        reach = {"entsoe": {"base_url": services.url}}
        inputs = {"prices": {"services": [{"service": "entsoe", **rule}]}}
        write_portfolio(tmp_path, {"zone": zone}, **PLANTS, inputs=inputs, services=reach)
        assert len(fetched(tmp_path, "prices")) == 24
    german, other = (asked for _, asked in services.requests)
    assert german["classificationSequence_AttributeInstanceComponent.position"] == "1"
    assert (german["in_Domain"], other["in_Domain"]) == ("10Y1001A1001A82H", "10Y-MADE-UP")


@pytest.mark.parametrize("service", ["entsoe", "energy_charts"])
def test_an_empty_reply_is_not_kept(tmp_path, services, service):
    subscribe(tmp_path, services, prices={"service": service})
    services.prices_until = date(2025, 1, 5)
    with pytest.raises(HeadraceError, match="no file or service has FR"):
        fetched(tmp_path, "prices")
    services.prices_until = DAY
    assert fetched(tmp_path, "prices")["minutes"].sum() == 1440


def test_retries_back_off_and_honour_the_rate_limit(tmp_path, services):
    subscribe(
        tmp_path,
        services,
        connection={"timeout_seconds": 0.3, "attempts": 6},
        prices={"service": "entsoe"},
    )
    services.script = [
        (503, {}, ""),
        "drop",
        "stall",
        (429, {"Retry-After": 17}, ""),
        (429, {}, ""),
    ]
    assert len(fetched(tmp_path, "prices")) == 24
    assert services.pauses == [1, 2, 4, 17, 60]


@pytest.mark.parametrize(
    ("script", "message", "requests"),
    [
        ([(503, {}, "")] * 9, "HTTP 503 after 3 attempts", 3),
        ([(429, {"Retry-After": 31}, "")], "wait of 31 s", 1),
        ([(302, {"Location": "/moved"}, "")], "HTTP 302", 1),
        ([(400, {}, acknowledgement("Bad zone"))] * 2, "Bad zone", 2),
        ([(200, {}, "<html>Maintenance</html>")], "web page", 1),
        ([(200, {"Content-Length": 999}, "<Publ")] * 3, "no answer", 3),
        ([(503, {}, acknowledgement("No matching data found"))], "no file or service has FR", 1),
    ],
)
def test_failures_are_bounded_and_named(tmp_path, services, script, message, requests):
    subscribe(
        tmp_path,
        services,
        connection={"attempts": 3, "max_wait_seconds": 30},
        prices={"service": "entsoe"},
    )
    services.script = list(script)
    with pytest.raises(HeadraceError, match=message) as error:
        fetched(tmp_path, "prices")
    assert (len(services.requests), TOKEN in str(error.value)) == (requests, False)
    assert not (tmp_path / "replies").exists()


def test_a_wrong_or_missing_token_is_named_but_not_shown(tmp_path, services, monkeypatch):
    tomorrow_from_services(tmp_path, services)
    monkeypatch.setenv("ENTSOE_TOKEN", "hunter2")
    message = fails("run", tmp_path)
    assert ("Check the token in ENTSOE_TOKEN" in message, "hunter2" in message) == (True, False)
    monkeypatch.delenv("ENTSOE_TOKEN")
    assert "Set the environment variable ENTSOE_TOKEN" in fails("run", tmp_path)


def test_the_next_service_stands_in_and_files_go_before_both(tmp_path, services):
    both = {"services": [{"service": "entsoe"}, {"service": "energy_charts"}]}
    small_project(tmp_path, days=1)
    subscribe(tmp_path, services, connection={"attempts": 1}, prices=both)
    assert (fetched(tmp_path, "prices")["value"][0], services.requests) == (20, [])
    services.script = [(503, {}, "")]
    assert set(fetched(tmp_path, "prices", [date(2025, 1, 7)])["value"]) == {77}
    assert set(fetched(tmp_path, "prices", [date(2025, 1, 8)])["value"]) == {8}
    assert len(services.requests) == 3


def test_a_failed_refetch_falls_back_on_the_kept_reply(tmp_path, services):
    subscribe(tmp_path, services, connection={"attempts": 1}, prices={"service": "entsoe"})
    fetched(tmp_path, "prices")
    services.script = [(503, {}, "")]
    assert set(fetched(tmp_path, "prices", again=True)["value"]) == {6}


def test_an_ensemble_becomes_the_distribution_and_a_key_is_sent(tmp_path, services, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_API_KEY", "made-up-key")
    subscribe(
        tmp_path,
        services,
        wind={"service": "open_meteo_ensemble", "model": "m", "height_m": 80, **PLACE},
    )
    rows = fetched(tmp_path, "wind", [TOMORROW])[:2]
    assert rows[["value", "probability", "height_m"]].to_numpy().tolist() == [
        [9, 0.5, 80],
        [11, 0.5, 80],
    ]
    assert (
        services.requests[0][1].items()
        >= {"apikey": "made-up-key", "models": "m", "latitude": "45.1", "longitude": "5.7"}.items()
    )


def test_past_runs_are_cut_to_two_weeks_and_dated_before_the_gate(tmp_path, services):
    subscribe(
        tmp_path, services, wind={"service": "open_meteo_past_runs", "days_before": 3, **PLACE}
    )
    rows = fetched(tmp_path, "wind", days_between(DAY, DAY + timedelta(29)))
    assert set(rows["start_utc"] - rows["issued_utc"]) == {timedelta(hours=66)}
    for _, asked in services.requests:
        assert asked["hourly"] == "wind_speed_100m_previous_day3"
        assert (
            date.fromisoformat(asked["end_date"]) - date.fromisoformat(asked["start_date"])
        ).days < 14


def test_yesterdays_look_ahead_is_not_todays_forecast(tmp_path, services):
    subscribe(
        tmp_path,
        services,
        planning={"lookahead_hours": 24},
        wind={"service": "open_meteo", **PLACE},
    )
    today = TOMORROW - timedelta(1)
    assert len(fetched(tmp_path, "wind", [today])) >= 47
    services.speed_ms = 4
    assert set(fetched(tmp_path, "wind", [TOMORROW])["value"]) == {4}
    assert set(fetched(tmp_path, "wind", [today])["value"]) == {9}


def test_open_meteos_reason_is_passed_on(tmp_path, services):
    subscribe(tmp_path, services, wind={"service": "open_meteo", "height_m": 60, **PLACE})
    with pytest.raises(HeadraceError, match="Cannot give wind_speed_60m"):
        fetched(tmp_path, "wind", [TOMORROW])


@pytest.mark.parametrize(
    ("rule", "flow_m3s", "requests"),
    [
        ({"service": "open_meteo_flood", "scale": 0.5, **PLACE}, 2.5, 1),
        ({"service": "hubeau", "station": "K1"}, 4, 3),
        ({"service": "hubeau", "station": "K1", "real_time": True}, 3, 11),
    ],
)
def test_river_services(tmp_path, services, rule, flow_m3s, requests):
    subscribe(tmp_path, services, inflows=rule)
    rows = fetched(tmp_path, "inflows", days_between(DAY, DAY + timedelta(6)))
    assert (rows["value"].tolist(), rows["minutes"].sum()) == (approx([flow_m3s] * len(rows)), 1440)
    assert len(services.requests) == requests
