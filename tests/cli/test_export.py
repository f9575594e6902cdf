import re

import highspy
import pytest

from tests.support.projects import fails, small_project, succeeds


@pytest.mark.parametrize("name", ["day.lp", "day.mps"])
def test_the_file_solves_to_the_days_value(tmp_path, name):
    contracts = {"C": {"mw": 1, "price_eur_mwh": 30}}
    said = succeeds(
        "export", small_project(tmp_path, contracts=contracts), "--out", tmp_path / name
    )
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / name))
    solver.run()
    constant_eur = float(re.search(r"is (\S+) EUR", said.out)[1])
    # Sales, the contract against the mean price of 25, and 508 HE left at 30.
    due_eur = 2000 + 24 * 5 + 508 * 30
    assert constant_eur - solver.getObjectiveValue() == pytest.approx(due_eur, abs=0.01)
    assert ".lp or .mps" in fails("export", tmp_path, "--out", "day.txt")
