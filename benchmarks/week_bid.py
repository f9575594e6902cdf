"""A real river's bid at quarter-hours, with a week's look-ahead."""

import tempfile
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.river import DAYS, keep_prices_before
from benchmarks.running import first_row, headrace
from benchmarks.skellefte import skellefte


def main() -> None:
    for day in DAYS:
        with tempfile.TemporaryDirectory() as name:
            folder = skellefte(Path(name), "skellefte-15min", day)
            tree = yaml.safe_load((folder / "portfolio.yaml").read_bytes())
            tree["planning"]["lookahead_hours"] = 168
            (folder / "portfolio.yaml").write_text(yaml.safe_dump(tree, sort_keys=False))
            path = folder / "inputs/prices/FI_2025.csv"
            keep_prices_before(path, pd.read_csv(path, dtype=str), day)
            bid = headrace("run", folder, "--from", day)
            (hours,) = first_row(folder, "SELECT lookahead_hours FROM daily_results")
        print(
            f"{day}: bid {bid.seconds:.1f} s, {bid.peak_mb:.0f} MB, {hours:g} hours ahead",
            flush=True,
        )
