"""The 15-plant example through the commands, and the shared samples of faulty bids."""

import shutil
import signal
import subprocess
import sys

import pytest
from pytest import approx

from tests.support.projects import SHARED, column, needs_shared, query, run_and_audit, succeeds


def test_the_river_example_is_interrupted_and_then_bids(tmp_path):
    succeeds("init", tmp_path, "--example", "river")
    prices = tmp_path / "inputs/prices/0-synthetic.csv"
    prices.write_text("".join(prices.read_text().splitlines(keepends=True)[:-96]))
    eager = "from pipeline.solver import background as b; b._REPORT_SECONDS = 0.5"
    command = f"{eager}; import sys; from pipeline.cli.main import main; sys.exit(main())"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", command, "run", tmp_path], **pipes) as run:
        assert any("bidding" in line for line in run.stdout)
        run.send_signal(signal.SIGINT)
        assert "Interrupted" in run.communicate()[1]
    assert run.returncode == 130
    assert query(tmp_path, "FROM bids") == []

    assert "warning" not in run_and_audit(tmp_path).err
    ends = query(tmp_path, "SELECT min(volume_mw), max(volume_mw) FROM bids GROUP BY start_utc")
    assert len(ends) == 96
    assert {least_mw for least_mw, _ in ends} == {0}
    # 988.0 MW at the reference heads; Rebnis has 79.9 of its 82 m, and Sädva 46.5 of 45.
    assert max(most_mw for _, most_mw in ends) == approx(988.0 - 1.7 + 1.0, abs=0.2)


@needs_shared
@pytest.mark.parametrize(
    ("sample", "figure", "due"),
    [
        ("blocks-ignored-with-unrelated-reserve", "sign(count(*)) FROM block_orders", 1),
        (
            "curve-hydro-off-water-value",
            "sum(bid_mw * (price_eur_mwh - 130)) FROM positions",
            24_000,
        ),
        ("curve-ignores-falling-head", "max(abs(bid_mw - position_mw)) < 0.051 FROM positions", 1),
        ("curve-never-offers-peaker", "max(profit_eur) FROM daily_results", 27_669),
        ("curve-sells-below-cost", "max(bid_mw) FROM positions", 0),
        ("curve-wind-at-negative-price", "max(profit_eur) FROM daily_results", 9000),
        ("delivery-runs-unsold-power", "max(abs(bid_mw - position_mw)) FROM positions", 0),
        ("derating-waives-ramp", "max(profit_eur) FROM daily_results", 152_000),
        (
            "negative-value-of-information",
            "max(perfect_information_value_eur) FROM daily_results",
            0,
        ),
        ("reserve-beyond-startup-limit", "max(profit_eur) FROM daily_results", 0),
        ("reserve-hydro-beyond-release-limit", "max(reserve_mw) FROM reserves", 10),
    ],
)
def test_shared_samples(tmp_path, sample, figure, due):
    folder = tmp_path / sample
    shutil.copytree(SHARED / "faults/bids" / sample, folder, copy_function=shutil.copyfile)
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o755)
    day = (folder / "portfolio.yaml").read_text().partition("first_day: '")[2][:10]
    run_and_audit(folder, "--from", day)
    assert column(folder, f"SELECT {figure}") == [approx(due, abs=0.5 if due > 10 else 1e-4)]
