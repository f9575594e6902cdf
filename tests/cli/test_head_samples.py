"""The shared samples of faults with heads and re-dispatch, through the command."""

import shutil

import pytest
from pytest import approx

from tests.support.projects import SHARED, column, needs_shared, query, run_and_audit

pytestmark = [needs_shared, pytest.mark.slow]


def sample(name, tmp_path):
    source = SHARED / "faults/water" / name
    for path in source.rglob("*.*"):
        copy = tmp_path / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    return tmp_path


def test_a_pond_earns_what_a_dynamic_programme_does(tmp_path):
    run_and_audit(sample("head-loss-called-optimal", tmp_path))
    ((profit_eur, status),) = query(tmp_path, "SELECT profit_eur, status FROM daily_results")
    assert profit_eur == approx(26_009, abs=10)
    assert status == "local_optimum"


def test_a_redispatch_with_a_head_gives_both_days_a_plan(tmp_path):
    run_and_audit(sample("redispatch-with-head-fails", tmp_path))
    errors_mw = column(tmp_path, "SELECT max_head_error_mw FROM daily_results")
    assert errors_mw == approx([0, 0], abs=0.01)


def test_a_line_that_nothing_relieves_brings_one_warning(tmp_path):
    warnings = run_and_audit(sample("nothing-moved", tmp_path)).err
    assert "stays overloaded" in warnings
    assert "re-dispatched" not in warnings
