"""Project folders with made-up values, and the command line run in this process."""

import contextlib
import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pytest
import yaml

from pipeline.basics.timeline import ONE_DAY, local_label, midnight_s
from pipeline.cli.main import main
from tests.support.plans import DAY, MARKET, lake, plant

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the folder ../shared")


@dataclass
class Said:
    code: int
    out: str
    err: str


def headrace(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(argument) for argument in arguments])
    return Said(code, out.getvalue(), err.getvalue())


def succeeds(*arguments):
    said = headrace(*arguments)
    assert said.code == 0, said.err
    return said


def fails(*arguments):
    said = headrace(*arguments)
    assert said.code == 1, said.out
    assert "Traceback" not in said.err
    return said.err


def query(folder, sql):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(sql).fetchall()


def column(folder, sql):
    return [row[0] for row in query(folder, sql)]


def stamps(first=DAY, days=1, minutes=60, timezone="Europe/Paris"):
    edges_s = [midnight_s(first + n * ONE_DAY, timezone) for n in (0, days)]
    return [local_label(start_s, timezone) for start_s in range(*edges_s, 60 * minutes)]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def write_csv(path, heading, rows):
    return write(path, "\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")


def write_portfolio(folder, market=None, planning=None, **sections):
    planning = {"future_price_eur_mwh": 30} | (planning or {})
    tree = {"market": MARKET | (market or {}), "planning": planning, **sections}
    write(folder / "portfolio.yaml", yaml.safe_dump(tree, sort_keys=False, allow_unicode=True))


def small_project(folder, days=2, first=DAY, market=None, **sections):
    """A lake that gains 2 m3/s, and sells 10 MW at 50 EUR/MWh from 08:00 to 12:00."""
    usual = {"reservoirs": {"lake": lake(1000, 500)}, "hydro_plants": {"Dam": plant("lake")}}
    write_portfolio(folder, {"first_day": first} | (market or {}), **(usual | sections))
    times = stamps(first, days)
    prices = [(time, 50 if "08" <= time[11:13] < "12" else 20) for time in times]
    write_csv(folder / "inputs/prices/prices.csv", "time,price_eur_mwh", prices)
    flows = [(time, "lake", 2) for time in times]
    write_csv(folder / "inputs/inflows/inflows.csv", "time,reservoir,flow_m3s", flows)
    return folder


def run_and_audit(folder, *arguments):
    said = succeeds("run", folder, *arguments)
    succeeds("audit", folder)
    return said


def stored_digest(folder):
    files = sorted((folder / "data").rglob("*.parquet"))
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def results(folder):
    """What two projects must share to count as equal."""
    views = ("schedule", "reservoir_levels", "bids", "states", "prices", "inflows", "profits")
    return {
        view: succeeds("query", folder, f"FROM {view} ORDER BY ALL", "--csv").out for view in views
    }
