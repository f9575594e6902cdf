"""The outlook's inputs in a project: what they are made from, and when they make a day stale."""

from datetime import date, timedelta
from math import exp

import pytest
from pytest import approx

from pipeline.day.water_cuts import Cuts
from pipeline.project.project import Project
from pipeline.status.staleness import input_feeds, stale_reasons
from pipeline.steps import water_values
from pipeline.steps.upstream import prepare_inputs
from pipeline.water.renewal import Convergence, Renewal
from tests.support.desk import NEXT, prices, result
from tests.support.plans import DAY, lake, plant
from tests.support.projects import (
    column,
    fails,
    run_and_audit,
    stamps,
    succeeds,
    write_csv,
    write_portfolio,
)

WEEK = {"lookahead_hours": 168, "detail_hours": 0}
SEASONAL = {"future_price_eur_mwh": "seasonal"}


def flows(folder, m3s, first=DAY, days=1, issued=None, name="flows"):
    rows = [(time, "lake", m3s, *filter(None, [issued])) for time in stamps(first, days)]
    heading = "time,reservoir,flow_m3s" + ",issued" * bool(issued)
    write_csv(folder / f"inputs/inflows/{name}.csv", heading, rows)


def cascade(folder, planning, pond=None, **more):
    """Two weeks of 80 EUR/MWh from 08:00 to 12:00 and else 20. All inputs end with DAY."""
    write_portfolio(
        folder,
        planning=planning,
        reservoirs={"lake": lake(1000, 500), "pond": lake(50, 20, inflow_m3s=1) | (pond or {})},
        hydro_plants={"Dam": plant("lake", to="pond", delay_minutes=90), "Mill": plant("pond")},
        **more,
    )
    prices(folder, DAY - timedelta(14), 15)
    flows(folder, 2)
    return folder


@pytest.fixture
def seasons(monkeypatch):
    """Every week is expected to bring 6 m3/s at 60 EUR/MWh."""

    def renewed(project, sources, monday):
        cuts = [Cuts(0, ["lake", "pond"], [0], [[100, 50]])]
        found = Convergence(1, 0, 0, 0, True, 0)
        return [Renewal(monday, cuts, found, [60] * 3, {"lake": [6] * 3})]

    monkeypatch.setattr(water_values, "_renewed", renewed)


def outlook(folder, name, day=DAY):
    project = Project(folder)
    prepare_inputs(project, [day])
    return project.store.inputs.read("outlook", day).query("name == @name")["value"].tolist()


def stale(folder):
    project = Project(folder)
    return stale_reasons(project, input_feeds(project), [DAY]).get(DAY)


@pytest.mark.parametrize("minutes", [60, 15])
def test_inputs_that_end_at_midnight_give_a_whole_week(tmp_path, minutes):
    planning = WEEK | {"detail_hours": 24}
    said = run_and_audit(
        cascade(tmp_path, planning, market={"interval_minutes": minutes}), "--from", DAY
    )
    assert "is cut" not in said.err
    assert result(tmp_path, "lookahead_hours") == 168
    values = "SELECT value FROM outlook WHERE name = '{}' AND given = {} ORDER BY start_utc"
    assert column(tmp_path, values.format("FR", False)) == ([20] * 8 + [80] * 4 + [20] * 12) * 7
    assert column(tmp_path, values.format("lake", False)) == [2] * 168
    assert column(tmp_path, values.format("pond", True)) == [1] * 168


def test_a_look_ahead_that_is_asked_for_reads_real_prices_and_then_fades(tmp_path):
    prices(cascade(tmp_path, WEEK), NEXT, peak=140)
    flows(tmp_path, 5, NEXT, name="later")
    price_eur_mwh = outlook(tmp_path, "FR")
    assert price_eur_mwh[7:9] == [20, 140]
    # Tomorrow is 10 EUR/MWh dearer than usual on average.
    assert price_eur_mwh[24 + 71] == approx(20 + 10 * exp(-71.5 / 72))
    assert outlook(tmp_path, "lake") == [5] * 168


def test_a_forecast_is_followed_as_far_as_it_reaches(tmp_path):
    rows = [(time, 33) for time in stamps(DAY, 3)]
    cascade(tmp_path, WEEK | {"prices": "forecast"})
    write_csv(tmp_path / "inputs/price_forecasts/own.csv", "time,price_eur_mwh", rows)
    prices(tmp_path, NEXT, peak=999)
    assert outlook(tmp_path, "FR")[46:49] == approx([33, 33, 20 + 3 * exp(-0.5 / 72)])


@pytest.mark.parametrize("known", ["actual", "forecast"])
def test_the_default_outlook_fades_into_the_seasons_and_reads_no_hindsight(
    tmp_path, seasons, known
):
    prices(cascade(tmp_path, SEASONAL | {"prices": known}), NEXT, 7, peak=999)
    flows(tmp_path, 99, NEXT, 7, name="later")
    flows(tmp_path, 77, NEXT, 7, issued="2025-01-05T13:00+01:00", name="after the gate")
    assert outlook(tmp_path, "lake")[119] == approx(6 - 4 * exp(-119.5 / 240))
    # The level rises from 30 to 60, after the last day that is known or forecast.
    hours = 119.5 + 24 * (known == "actual")
    assert outlook(tmp_path, "FR")[119] == approx(50 - 30 * exp(-hours / 72), abs=0.01)

    flows(tmp_path, 9, NEXT, 2, issued="2025-01-05T06:00+01:00", name="forecast")
    assert outlook(tmp_path, "lake")[47:49] == approx([9, 6 + 3 * exp(-0.5 / 240)])


def test_a_series_repeats_its_last_day_and_is_no_way_to_hindsight(tmp_path, seasons):
    pond = {"inflow_m3s": {"series": "brook"}, "min_release_m3s": {"series": "least"}}
    rows = [
        (time, name, n // 24 + (n % 24 == 5))
        for name in ("brook", "least")
        for n, time in enumerate(stamps(DAY, 2))
    ]
    write_csv(tmp_path / "inputs/series/s.csv", "time,name,value", rows)
    cascade(tmp_path, SEASONAL, pond)
    assert outlook(tmp_path, "least") == ([1] * 5 + [2] + [1] * 18) * 7
    assert outlook(tmp_path, "pond") == approx([1 / 24] * 168, abs=1e-6)


@pytest.mark.parametrize("day", [date(2025, 3, 28), date(2025, 3, 31), date(2025, 10, 26)])
def test_the_peak_keeps_to_the_clock_when_that_changes(tmp_path, day):
    prices(cascade(tmp_path, WEEK, market={"first_day": day}), day - timedelta(14), 15)
    flows(tmp_path, 2, day)
    peaks = ["08" <= time[11:13] < "12" for time in stamps(day + timedelta(1), 8)]
    assert [eur > 50 for eur in outlook(tmp_path, "FR", day)] == peaks[:168]


def test_a_change_in_the_outlook_makes_the_day_stale_and_a_replan_takes_it(tmp_path):
    run_and_audit(cascade(tmp_path, WEEK), "--from", DAY)
    before_eur = result(tmp_path, "horizon_value_eur")
    flows(tmp_path, 50, DAY + timedelta(8), name="beyond")
    assert stale(tmp_path) is None
    flows(tmp_path, 3, DAY + timedelta(7), name="last")
    assert stale(tmp_path) == "inputs/inflows/ has changed in its look-ahead"
    succeeds("replan", tmp_path, "--at", f"{DAY} 14:00")
    succeeds("audit", tmp_path)
    # 24 HE more, which two plants will sell at the future price.
    assert result(tmp_path, "horizon_value_eur") == approx(before_eur + 24 * 2 * 30, abs=20)


def test_earlier_prices_make_the_day_stale_and_clearing_files_away_does_not(tmp_path):
    flows(cascade(tmp_path, WEEK), 3, days=5)
    run_and_audit(tmp_path, "--from", DAY)
    (tmp_path / "inputs/inflows/flows.csv").unlink()
    assert stale(tmp_path) is None
    prices(tmp_path, DAY - timedelta(3), peak=500, name="corrected")
    assert stale(tmp_path) == "the prices before it have changed"


def test_detail_beyond_the_look_ahead_is_refused_with_its_place(tmp_path):
    said = fails("check", cascade(tmp_path, {"lookahead_hours": 24, "detail_hours": 48}))
    assert "planning.detail_hours" in said
