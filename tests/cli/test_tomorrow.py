"""The past never blocks tomorrow's bid."""

import shutil
import time

import pytest

from pipeline.basics.timeline import ONE_DAY
from pipeline.project.deadline import days_due
from pipeline.project.project import Project
from pipeline.status.missing_bid import missing_bid, with_missing_bid
from tests.support.desk import NEXT, describe, morning, prices, result, set_clock, truncate
from tests.support.plans import DAY
from tests.support.projects import fails, small_project, succeeds, write

TODAY, TOMORROW = DAY + 2 * ONE_DAY, DAY + 3 * ONE_DAY


@pytest.fixture(scope="module")
def _stored(tmp_path_factory):
    folder = morning(tmp_path_factory.mktemp("stored"))
    prices(folder, DAY, 2)
    succeeds("run", folder)
    return folder


@pytest.fixture
def stored(_stored, tmp_path):
    """Two days are cleared, and TODAY is bid. Its prices have just come."""
    succeeds("check", folder := shutil.copytree(_stored, tmp_path / "plants"))
    prices(folder, TODAY)
    return folder


def opening_he(folder, day=TOMORROW):
    return Project(folder).store.plans.read("results", day).opening.volume_he["lake"]


@pytest.mark.parametrize("is_sent", [False, True])
@pytest.mark.parametrize("day", [DAY, NEXT, TODAY])
def test_a_damaged_day_brings_a_warning_and_the_bid(stored, day, is_sent):
    if is_sent:
        succeeds("orders", stored, "--day", day)
    truncate(stored / f"data/results/{day}.parquet")
    assert "damaged" in succeeds("run", stored).err
    # Each day gains 48 HE and uses 40.
    assert (result(stored, "stage", TODAY), opening_he(stored)) == ("cleared", 524)


@pytest.mark.parametrize("folder", ["imbalance_prices", "measured_output", "trades"])
def test_a_bad_file_about_the_past_is_told_after_the_bid(stored, folder):
    write(stored / "inputs" / folder / "a.csv", f"time,power_mw\n{DAY} 00:00,3\nteatime,3\n")
    assert f"inputs/{folder}/a.csv" in fails("run", stored)
    assert result(stored, "stage", TOMORROW) == "bid"


def test_the_schedule_goes_back_to_a_sound_day_or_a_measured_state(stored, monkeypatch):
    set_clock(monkeypatch, f"{TOMORROW} 10:30")
    last, now_s = TOMORROW + ONE_DAY, time.time()
    truncate(stored / f"data/results/{TODAY}.parquet")
    assert days_due(Project(stored), now_s, now_s) == [TODAY, TOMORROW, last]
    state = f"date,name,volume_he,on,hours\n{TOMORROW},lake,300,,\n{TOMORROW},Gas,,off,9\n"
    write(stored / "inputs/state/a.csv", state)
    assert days_due(Project(stored), now_s, now_s) == [TOMORROW, last]
    succeeds("run", stored, "--from", TOMORROW)
    assert opening_he(stored) == 300


def test_a_day_without_a_plan_is_passed_over_if_a_later_state_is_measured(tmp_path):
    lake = {
        "max_hm3": 1,
        "initial_hm3": 0,
        "min_release_m3s": {"by_date": {f"{DAY}": 9, f"{NEXT}": 0}},
    }
    small_project(tmp_path, reservoirs={"lake": lake})
    write(tmp_path / "inputs/state/a.csv", f"date,name,volume_he\n{NEXT},lake,100\n")
    assert "minimum release short" in fails("run", tmp_path)
    assert Project(tmp_path).store.days() == [NEXT]


def test_the_alert_says_that_there_is_no_bid_and_what_to_supply(stored, monkeypatch):
    describe(stored)
    set_clock(monkeypatch, f"{TOMORROW + ONE_DAY} 11:45")
    no_bid = f"{TOMORROW + 2 * ONE_DAY} has no bid, and the gate closes at 12:00."
    said = missing_bid(Project(stored), time.time())
    assert said.startswith(f"{no_bid} inputs/prices/")
    assert "inputs/state/" in said
    assert with_missing_bid(stored, "It failed.").startswith(f"{no_bid} It failed.")


@pytest.mark.parametrize(
    ("is_replanned", "rebid"),
    [(True, ["--rebid"]), pytest.param(False, [], marks=pytest.mark.slow)],
)
def test_a_run_from_tomorrow_mends_the_day_that_it_starts_from(stored, is_replanned, rebid):
    if is_replanned:
        write(stored / "inputs/state/a.csv", f"time,name,volume_he\n{TODAY} 06:00,lake,300\n")
        succeeds("replan", stored, "--at", f"{TODAY} 06:00")
    truncate(stored / f"data/results/{TODAY}.parquet")
    said = succeeds("run", stored, "--from", TOMORROW, *rebid).err
    assert "are lost" not in said
    assert opening_he(stored) == (300 + 36 - 40 if is_replanned else 524)


@pytest.mark.parametrize("is_sent", [pytest.param(False, marks=pytest.mark.slow), True])
def test_replans_without_a_whole_copy_are_said_to_be_lost(stored, is_sent):
    if is_sent:
        succeeds("orders", stored, "--day", TODAY)
    succeeds("replan", stored, "--at", f"{TODAY} 10:00")
    truncate(copy := stored / f"data/versions/{TODAY}_{result(stored, 'version', TODAY)}.parquet")
    truncate(stored / f"data/results/{TODAY}.parquet")
    assert f"{copy}. Any re-plans among them are lost" in succeeds("run", stored, "--stale").err
    assert result(stored, "stage", TODAY) == "cleared"
