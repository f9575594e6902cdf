"""Runs the command as a user would, and measures it."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import duckdb

from benchmarks.baseline import WORKING_TREE


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def headrace(*arguments: object, source: Path | None = None) -> Cost:
    """`source` is another version's folder, as from `baseline_source`."""
    # Without -P, the working directory would come before the source.
    command = [sys.executable, "-P", "-m", "pipeline.cli", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(source or WORKING_TREE)}
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024)


def first_row(folder: Path, sql: str) -> tuple:
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(sql).fetchall()[0]
