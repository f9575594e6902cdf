from pypower.case118 import case118
from pytest import approx

from benchmarks.grid_case import write_case
from tests.support.browser import read_report
from tests.support.plans import DAY
from tests.support.projects import column, fails, query, run_and_audit, small_project, succeeds


def test_the_papers_case(tmp_path):
    succeeds("init", tmp_path, "--example", "redispatch")
    assert "re-dispatched" in run_and_audit(tmp_path).err
    hours = "SELECT hour(start_local) + 1 FROM line_flows WHERE {} > limit_mw + 0.001 ORDER BY 1"
    assert column(tmp_path, hours.format("flow_before_mw")) == [
        10,
        11,
        12,
        13,
        14,
        16,
        17,
        18,
        19,
        23,
    ]
    assert column(tmp_path, hours.format("flow_after_mw")) == []
    added = "SELECT max(spill_after_m3s - spill_before_m3s) FROM redispatch_levels"
    assert column(tmp_path, added) == approx([0], abs=1e-5)
    assert "Flow on Critical line" in read_report(tmp_path)


def test_the_next_day_and_a_replan_inherit_the_redispatch(tmp_path):
    small_project(tmp_path, network={"lines": {"L": {"ptdf": {"Dam": 1}, "limit_mw": 6}}})
    run_and_audit(tmp_path)
    # Each day gains 48 HE and uses 4 hours of 6 m3/s.
    ends = "SELECT volume_he FROM reservoir_levels WHERE hour(start_local) = 23 ORDER BY start_utc"
    assert column(tmp_path, ends) == approx([524, 548], abs=1e-2)
    succeeds("replan", tmp_path, "--at", f"{DAY} 10:00")
    assert query(tmp_path, "SELECT count(*), max(flow_after_mw) FROM line_flows") == [
        (48, approx(6, abs=1e-3))
    ]


def test_a_case_is_checked_before_any_run(tmp_path):
    small_project(tmp_path, 1, network={"matpower": "grid.m", "buses": {"Dam": 200}})
    assert "grid.m" in fails("check", tmp_path)
    write_case(tmp_path / "grid.m", case118())
    assert "no live bus 200" in fails("check", tmp_path)
    network = {"matpower": "grid.m", "buses": {"Dam": 10}, "lines": {"1-2": {"limit_mw": 0.1}}}
    small_project(tmp_path, 1, network=network)
    assert "1-2 stays overloaded" in run_and_audit(tmp_path).err
