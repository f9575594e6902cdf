"""A backtest's figures do not depend on how its days are shared out."""

import pandas as pd
import pytest

from assets.location import project_definitions
from pipeline.basics.timeline import ONE_DAY, days_between
from pipeline.project.project import Project
from pipeline.studies import backtest
from tests.support.desk import DAY, describe, prices
from tests.support.plans import lake
from tests.support.projects import query

DAYS = days_between(DAY, DAY + 2 * ONE_DAY)


@pytest.fixture
def three_days(tmp_path):
    """The dam and the gas unit are bid in two lanes."""
    describe(tmp_path, reservoirs={"lake": lake(100, 40, inflow_m3s=2)})
    prices(tmp_path, DAY - 10 * ONE_DAY, 11, peak=50)
    prices(tmp_path, DAY + ONE_DAY, 2, peak=80)
    return tmp_path


@pytest.mark.slow
def test_one_core_and_several_give_the_same_rows(three_days, monkeypatch):
    rows = []
    for cores in (1, 3):
        monkeypatch.setattr(backtest, "usable_cores", lambda cores=cores: cores)
        rows.append(backtest.backtest(Project(three_days), DAYS, list(backtest.STRATEGIES)))
    pd.testing.assert_frame_equal(*rows, check_exact=True)
    assert rows[0]["strategy"].tolist() == [name for name in backtest.STRATEGIES for _ in DAYS]
    assert rows[0]["limit_eur"].notna().tolist() == [False, False, True] * 4


@pytest.mark.slow
def test_the_job_replays_its_strategies_side_by_side(three_days, monkeypatch):
    monkeypatch.setattr(backtest, "usable_cores", lambda: 2)
    span = {"first": str(DAYS[0]), "last": str(DAYS[-1]), "strategies": "foresight, last_week"}
    job = project_definitions(three_days).resolve_job_def("backtest")
    assert job.execute_in_process({"resources": {"span": {"config": span}}}).success
    sql = "SELECT strategy, count(*), count(limit_eur) FROM backtest GROUP BY ALL ORDER BY ALL"
    assert query(three_days, sql) == [("foresight", 3, 1), ("last_week", 3, 1)]
