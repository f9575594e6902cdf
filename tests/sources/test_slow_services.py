"""A service that is slow or dead holds up no sensor, and no bid that can do without it."""

import time
from datetime import timedelta

import dagster as dg
import pytest

from assets.location import project_definitions
from pipeline.basics.log import show_log
from pipeline.portfolio.market import Market
from pipeline.project.fetching import fetch_auction_results, fetch_price_history
from pipeline.project.project import Project
from pipeline.sources.fetching import fetch_days, spare_seconds
from pipeline.sources.services.budget import time_budget
from pipeline.sources.services.http import ServiceError
from tests.support.daemon import wait_until
from tests.support.plans import DAY, MARKET, farm
from tests.support.projects import column, small_project, stamps, succeeds, write_csv
from tests.support.servers import TOKEN, Services

TRICKLES = {
    "headers": b"HTTP/1.1 200 OK\r\nServer: ",
    "body": b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n",
    "chunk size": b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
}
SLOW, FORECAST = [TRICKLES["headers"]] * 99, {"prices": "forecast"}


@pytest.fixture
def services(monkeypatch):
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    monkeypatch.setattr("pipeline.status.arrivals._SETTLE_SECONDS", 0)
    yield (server := Services())
    server.close()


def project_with(folder, services, days, names=("entsoe",), first=DAY, fallback=False, **sections):
    """Its files hold `days` days from `first`, and the services are asked for other prices."""
    prices = {"services": [{"service": name} for name in names], "fallback": fallback}
    reach = {name: {"base_url": services.url} for name in names}
    small_project(folder, days, first, inputs={"prices": prices}, services=reach, **sections)
    return Project(folder)


def before_the_gate(monkeypatch, project, day, seconds):
    shift_s = project.portfolio.clocks.gate_s(day) - seconds - time.time()
    clock = type("Clock", (), {"time": lambda: time.time() + shift_s})
    for module in ("sources", "project"):
        monkeypatch.setattr(f"pipeline.{module}.fetching.time", clock)
    monkeypatch.setattr("pipeline.sources.fetching._LEAST_SECONDS", 0)


def tick(folder, sensor):
    definitions, began = project_definitions(folder), time.monotonic()
    context = dg.build_sensor_context(
        dg.DagsterInstance.ephemeral(),
        "old",
        definitions=definitions,
        resources=definitions.resources,
    )
    requests = definitions.resolve_sensor_def(sensor).evaluate_tick(context).run_requests
    assert time.monotonic() - began < 15
    return [request.run_key[:21] for request in requests]


@pytest.mark.parametrize("trickle", TRICKLES)
def test_a_trickle_ends_with_the_budget_and_is_hung_up_on(tmp_path, services, trickle):
    feed = project_with(tmp_path, services, 1).feed("prices")
    services.script, began = [TRICKLES[trickle]], time.monotonic()
    with time_budget(0.6), pytest.raises(ServiceError, match="no time to wait"):
        fetch_days(feed, [DAY + timedelta(1)])
    assert time.monotonic() - began < 2
    wait_until(lambda: services.hang_ups == 1, 5, 0.05)


@pytest.mark.parametrize("fault", [SLOW[0], (429, {"Retry-After": 100}, "")])
def test_a_slow_service_leaves_time_for_the_next(tmp_path, services, fault):
    project = project_with(tmp_path, services, 1, ("entsoe", "energy_charts"))
    feed, day, services.script = project.feed("prices"), DAY + timedelta(1), [fault]
    with time_budget(2.4):
        fetch_auction_results(project, feed, [day])
    assert set(feed.pieces(day)["value"]) == {77}


def test_a_refusal_or_a_hole_on_one_day_stops_no_other(tmp_path, services):
    project = project_with(tmp_path, services, 1, ("energy_charts",))
    feed, days = project.feed("prices"), [DAY + timedelta(n) for n in (0, 2, 4, 6)]
    services.script = [(400, {}, "no"), (404, {}, "")]
    fetch_auction_results(project, feed, days)
    assert [feed.has_own_values(day) for day in days] == [True, True, False, False]


def test_the_older_history_gets_a_small_share_of_the_time_to_the_gate(
    tmp_path, services, monkeypatch, capsys
):
    project, day = project_with(tmp_path, services, 1, planning=FORECAST), DAY + timedelta(1)
    before_the_gate(monkeypatch, project, day, 10)
    services.script, began = list(SLOW), time.monotonic()
    with show_log():
        fetch_price_history(project, project.feed("prices"), [day])
    assert (time.monotonic() - began < 5, len(services.requests)) == (True, 1)
    assert "makes do" in capsys.readouterr().err
    before_the_gate(monkeypatch, project, day, 5400)
    assert spare_seconds(project.portfolio, [day]) == pytest.approx(270, abs=1)
    assert spare_seconds(project.portfolio, [day - timedelta(90)]) == float("inf")


@pytest.mark.parametrize("instead", ["fallback", "own forecast", None])
def test_yesterdays_prices_are_needed_only_if_nothing_stands_in(tmp_path, services, instead):
    project = project_with(tmp_path, services, 1, fallback=instead == "fallback", planning=FORECAST)
    day, services.script = DAY + timedelta(2), [(401, {}, "")] * 9
    if instead == "own forecast":
        rows = [(stamp, 40) for stamp in stamps(day)]
        write_csv(tmp_path / "inputs/price_forecasts/own.csv", "time,price_eur_mwh", rows)
    try:
        fetch_price_history(project, project.feed("prices"), [day])
    except ServiceError as error:
        assert (instead, "ENTSOE_TOKEN" in str(error)) == (None, True)
    else:
        assert instead


def test_farms_with_kept_replies_wait_for_a_dead_service_once(tmp_path, services, monkeypatch):
    tomorrow = Market(**MARKET).tomorrow()
    rules = [
        {"service": "open_meteo", "to": f"W{n}", "latitude": n, "longitude": 5} for n in range(3)
    ]
    small_project(
        tmp_path,
        wind_farms={rule["to"]: farm() for rule in rules},
        inputs={"wind": {"services": rules}},
        services={"open_meteo": {"base_url": services.url}},
    )
    feed = (project := Project(tmp_path)).feed("wind")
    fetch_days(feed, [tomorrow])
    before_the_gate(monkeypatch, project, tomorrow, 10)
    services.script, began = list(SLOW), time.monotonic()
    fetch_days(feed, [tomorrow], again=True)
    assert (time.monotonic() - began < 5, len(services.requests)) == (True, 4)
    assert set(feed.pieces(tomorrow)["value"]) == {9}


def test_a_damaged_reply_is_passed_over_and_fetched_again(tmp_path, services):
    project, day = project_with(tmp_path, services, 1), DAY + timedelta(1)
    fetch_days(project.feed("prices"), [day])
    (reply,) = tmp_path.glob("replies/*/*/*.xml")
    reply.write_bytes(reply.read_bytes()[:200])
    fetch_days(feed := project.feed("prices"), [day])
    assert (set(feed.pieces(day)["value"]), len(services.requests)) == ({7}, 2)


def test_the_sensor_plans_the_days_in_files_while_a_service_hangs(tmp_path, services, monkeypatch):
    monkeypatch.setattr("assets.sensors._SERVICE_SECONDS", 1)
    project_with(tmp_path, services, 2)
    flows = [(stamp, "lake", 2) for stamp in stamps(DAY, 3)]
    write_csv(tmp_path / "inputs/inflows/inflows.csv", "time,reservoir,flow_m3s", flows)
    services.script = list(SLOW)
    assert tick(tmp_path, "new_input_files") == ["2025-01-06 2025-01-07"]


@pytest.mark.slow
def test_days_whose_prices_are_in_files_clear_while_a_service_is_down(
    tmp_path, services, monkeypatch
):
    monkeypatch.setattr("assets.sensors._SERVICE_SECONDS", 1)
    small_project(tmp_path, 2, planning=FORECAST)
    (prices := tmp_path / "inputs/prices/prices.csv").rename(own := tmp_path / "own.csv")
    (tmp_path / "inputs/price_forecasts").mkdir()
    own.rename(tmp_path / "inputs/price_forecasts/own.csv")
    succeeds("run", tmp_path)
    project_with(tmp_path, services, 2, planning=FORECAST)
    write_csv(prices, "time,price_eur_mwh", [(stamp, 40) for stamp in stamps(DAY)])
    services.script = list(SLOW)
    assert tick(tmp_path, "auction_results") == ["2025-01-06 2025-01-06"]
    services.script = [(401, {}, "")] * 99
    assert "ENTSOE_TOKEN" in succeeds("run", tmp_path, "--to", DAY).err
    assert column(tmp_path, "SELECT stage FROM daily_results ORDER BY delivery_date") == [
        "cleared",
        "bid",
    ]
