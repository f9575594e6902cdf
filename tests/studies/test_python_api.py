import re
import subprocess
import sys

import pandas as pd
import pytest

import headrace
from tests.support.projects import ROOT, small_project, succeeds

TIMES = pd.date_range("2025-01-06", periods=48, freq="h", tz="Europe/Paris")
PRICES = pd.Series([50.0 if 8 <= t.hour < 12 else 20 for t in TIMES], TIMES, name="price_eur_mwh")
INFLOWS = pd.DataFrame({"time": TIMES, "reservoir": "lake", "flow_m3s": 2})


def test_days_chain_and_nothing_is_stored(tmp_path):
    portfolio = headrace.load_portfolio(
        small_project(tmp_path), {"planning.future_price_eur_mwh": 40}
    )
    first = headrace.plan_day(portfolio, "2025-01-06", prices=PRICES, inflows=INFLOWS)
    second = headrace.plan_day(portfolio, "2025-01-07", after=first, prices=PRICES, inflows=INFLOWS)
    assert second.result["profit_eur"] == 2000
    assert second.result["end_water_value_eur"] == pytest.approx(516 * 40)
    assert second.tables["reservoir_levels"]["volume_he"].iloc[-1] == pytest.approx(516)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["inputs", "portfolio.yaml"]
    for day, inputs, message in [
        ("2025-01-06", {"prices": PRICES[:20], "inflows": INFLOWS}, "20:00"),
        ("2025-01-06", {"price": PRICES}, "Did you mean 'prices'"),
        ("2025-01-09", {"after": first}, "that of 2025-01-08"),
    ]:
        with pytest.raises(headrace.HeadraceError, match=message):
            headrace.plan_day(portfolio, day, **inputs)


def test_the_documented_example_runs_without_dagster(tmp_path):
    succeeds("init", tmp_path / "plants")
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    code += "import sys; assert 'dagster' not in sys.modules"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "volume_mw" in done.stdout
