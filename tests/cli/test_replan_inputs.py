"""A re-plan is made on the newest forecast, and on the inflow that was measured."""

import shutil

import pytest
from pytest import approx

from pipeline.basics.timeline import ONE_DAY
from pipeline.project.project import Project
from tests.support.desk import morning, prices
from tests.support.plans import DAY, farm, lake
from tests.support.projects import (
    query,
    run_and_audit,
    small_project,
    stamps,
    succeeds,
    write,
    write_csv,
)

STAYS = "nothing has changed for the rest of the day"
FLOWS = "time,reservoir,flow_m3s"
OTHERS = [("wind", "normal"), ("solar", "past_days"), ("inflows", "past_days")]
SUN = {"peak_mw": 10}


def replan(folder, at):
    said = succeeds("replan", folder, "--at", f"{DAY} {at}")
    succeeds("audit", folder)
    return said.err + said.out


def plan_of(folder):
    return Project(folder).store.plans.read("results", DAY)


@pytest.mark.parametrize(
    ("kind", "source"),
    [("wind", "past_days"), *(pytest.param(*one, marks=pytest.mark.slow) for one in OTHERS)],
)
def test_a_changed_forecast_takes_the_place_of_the_scenarios(tmp_path, kind, source):
    """The past had 4 and the day's forecast has 6, which falls to 0 from 18:00."""
    plants = {"wind": {"wind_farms": {"F": farm()}}, "solar": {"solar_farms": {"F": SUN}}}
    uncertainty = {kind: {"source": source, "count": 2, "history_days": 10}}
    small_project(tmp_path, 1, uncertainty=uncertainty, **plants.get(kind, {}))

    def forecast(evening):
        values = [4] * 240 + [6] * 18 + [evening] * 6
        rows = list(zip(stamps(DAY - 10 * ONE_DAY, 11), values, strict=True))
        if kind == "inflows":
            write_csv(tmp_path / "inputs/inflows/inflows.csv", "time,flow_m3s", rows)
        else:
            write_csv(tmp_path / f"inputs/{kind}/F.csv", "time,power_mw", rows)

    def expected():
        inputs = plan_of(tmp_path).inputs
        return inputs.inflow_m3s["lake"] if kind == "inflows" else inputs.available_mw["F"]

    forecast(6)
    run_and_audit(tmp_path, "--from", DAY)
    assert STAYS in replan(tmp_path, "09:00")
    forecast(0)
    assert STAYS not in replan(tmp_path, "10:00")
    assert expected() == approx([4] * 18 + [0] * 6)
    assert STAYS in replan(tmp_path, "11:00")
    forecast(6)
    replan(tmp_path, "20:00")
    assert expected() == approx([4] * 18 + [0] * 2 + [4] * 4)


@pytest.fixture(scope="module")
def _cleared(tmp_path_factory):
    folder = morning(tmp_path_factory.mktemp("cleared"), reservoirs={"lake": lake(1000, 500)})
    write_csv(folder / "inputs/inflows/q.csv", FLOWS, [(t, "lake", 2) for t in stamps()])
    prices(folder)
    run_and_audit(folder, "--from", DAY)
    return folder


@pytest.fixture
def cleared(_cleared, tmp_path):
    """The lake opens with 500 HE, gains 48 and uses 40, at 30 EUR/HE."""
    return shutil.copytree(_cleared, tmp_path / "plants")


def flood(folder, kind, hours=24):
    """35 m3/s above the plan until 09:00."""
    rows = [(t, "lake", 37 if n < 9 else 2) for n, t in enumerate(stamps()[:hours])]
    return write_csv(folder / f"inputs/{kind}/q.csv", FLOWS, rows)


def closing_he(folder):
    return plan_of(folder).closing.volume_he["lake"]


def test_measured_inflow_is_booked_once_and_can_be_withdrawn(cleared):
    path = flood(cleared, "measured_inflows", hours=9)
    assert STAYS not in replan(cleared, "04:30")
    assert closing_he(cleared) == approx(508 + 4 * 35)
    assert "not booked" not in replan(cleared, "09:41")
    assert STAYS in replan(cleared, "10:30")
    assert closing_he(cleared) == approx(508 + 9 * 35)
    path.unlink()
    assert "taken back: 'the measured inflow of lake'" in replan(cleared, "11:00")
    assert closing_he(cleared) == approx(508)


def test_a_measured_level_wins_over_the_inflow_before_it(cleared):
    flood(cleared, "measured_inflows", hours=9)
    write(cleared / "inputs/state/a.csv", f"time,name,volume_he\n{DAY} 06:00,lake,600\n")
    replan(cleared, "09:41")
    assert closing_he(cleared) == approx(600 + 3 * 35 + 18 * 2 - 40)


def test_a_settlement_values_only_the_inflow_that_no_replan_has_booked(cleared):
    flood(cleared, "measured_inflows")
    replan(cleared, "04:00")
    succeeds("run", cleared)
    sql = "SELECT inflow_surprise_eur, water_surprise_eur FROM profits WHERE delivery_date = '{}'"
    assert query(cleared, sql.format(DAY))[0] == approx((5 * 35 * 30, 0), abs=0.5)


def test_a_forecast_that_changes_in_the_past_brings_a_warning_until_a_level_is_read(cleared):
    flood(cleared, "inflows")
    assert "gives lake 315.0 HE more" in replan(cleared, "09:41")
    assert closing_he(cleared) == approx(508)
    write(cleared / "inputs/state/a.csv", f"time,name,volume_he\n{DAY} 09:00,lake,823\n")
    assert "not booked" not in replan(cleared, "09:41")
