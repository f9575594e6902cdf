"""A project's re-plan knows what the plan before it was made on."""

from pypower.case118 import case118

from benchmarks.grid_case import write_case
from tests.support.plans import DAY
from tests.support.projects import column, run_and_audit, small_project, succeeds

STAYS = "nothing has changed for the rest of the day"


def stays(folder, at):
    said = succeeds("replan", folder, "--at", f"{DAY} {at}")
    succeeds("audit", folder)
    return STAYS in said.err + said.out


def test_a_plan_stays_until_the_solver_is_to_look_further(tmp_path):
    run_and_audit(small_project(tmp_path, 1))
    assert stays(tmp_path, "09:00")
    small_project(tmp_path, 1, planning={"gap_eur": 0})
    # The second of these replaces the first, and so is made from the plan of 09:00 too.
    assert [stays(tmp_path, at) for at in ("10:00", "10:00", "11:00")] == [False, False, True]
    stages = column(tmp_path, "SELECT stage FROM plan_versions ORDER BY version")
    assert stages == ["bid", *["replanned"] * 4]


def test_a_changed_case_is_a_change(tmp_path):
    network = {"matpower": "grid.m", "buses": {"Dam": 10}, "lines": {"1-2": {"limit_mw": 500}}}
    small_project(tmp_path, 1, network=network)
    write_case(tmp_path / "grid.m", case := case118())
    run_and_audit(tmp_path)
    assert stays(tmp_path, "09:00")
    case["bus"][0, 2] += 1
    write_case(tmp_path / "grid.m", case)
    assert not stays(tmp_path, "10:00")
