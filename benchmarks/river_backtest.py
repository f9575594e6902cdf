"""`headrace backtest` over four weeks of a real river, at hourly prices and default settings."""

import tempfile
from pathlib import Path

from benchmarks.backtest import compare
from benchmarks.skellefte import skellefte


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        compare(skellefte(Path(name), "skellefte"), "2024-01-08", "2024-02-04")
