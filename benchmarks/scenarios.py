"""The two stochastic examples through `headrace run`, against the same day without scenarios."""

import tempfile
from pathlib import Path

import yaml

from benchmarks.running import first_row, headrace

_RESULT = "SELECT status, solve_seconds, gap_eur, horizon_value_eur FROM daily_results"


def main() -> None:
    for example, day in (("vpp", "2025-06-02"), ("wind-pumped", "2025-03-03")):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            headrace("init", folder, "--example", example)
            cost = headrace("run", folder, "--from", day)
            status, solve_seconds, gap_eur, value_eur = first_row(folder, _RESULT)
            tree = yaml.safe_load((folder / "portfolio.yaml").read_bytes())
            del tree["uncertainty"]
            (folder / "portfolio.yaml").write_text(yaml.safe_dump(tree))
            plain = headrace("run", folder, "--from", day)
        print(
            f"{example}: {status}, gap {gap_eur:.1f} EUR ({gap_eur / value_eur:.3%}), solved in "
            f"{solve_seconds:.0f} s; the whole run {cost.seconds:.0f} s and {cost.peak_mb:.0f} MB, "
            f"{cost.seconds / plain.seconds:.1f} and {cost.peak_mb / plain.peak_mb:.1f} times "
            "those of one scenario"
        )
