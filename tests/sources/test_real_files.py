"""Publishers' own files against their reference values."""

import csv
import io
import json

import pytest
from pytest import approx

from pipeline.sources.reading import read_file
from tests.support.projects import SHARED, needs_shared, succeeds

pytestmark = needs_shared
DATA = SHARED / "data"
FILES = json.loads((DATA / "expected.json").read_text("utf-8"))["files"] if DATA.is_dir() else {}


def inspect(name, *options):
    stated = ["--timezone", "UTC"] if "gefcom" in name else []
    said = succeeds(
        "inspect", DATA / name, "--kind", name.split("/")[0], "--csv", *stated, *options
    )
    return list(csv.DictReader(io.StringIO(said.out)))


@pytest.mark.parametrize(
    ("name", "due"),
    [
        pytest.param(n, s, id=f"{n}:{s['name']}")
        for n, file in FILES.items()
        for s in file["series"]
    ],
)
def test_a_series_has_its_reference_values(name, due):
    rows = inspect(name, "--series", due["name"])
    scale = due["resolution_minutes"] / 60 if due["unit"] == "MWh per interval" else 1
    values = {row["start_utc"]: float(row["value"]) * scale for row in rows}
    assert len(rows) == len(values) == due["intervals"]
    assert (min(values), max(values)) == (due["first_start_utc"], due["last_start_utc"])
    assert {int(row["minutes"]) for row in rows} == {due["resolution_minutes"]}
    assert sum(values.values()) == approx(due["sum"], abs=1e-3)
    assert {time: values[time] for time in due["spot"]} == approx(due["spot"], abs=1e-5)


@pytest.mark.parametrize("name", [n for n, f in FILES.items() if f.get("outcome") == "no_data"])
def test_an_empty_reply_has_no_rows(name):
    assert inspect(name) == []


def test_the_second_auction_is_shown_only_by_name():
    rows = inspect("prices/entsoe_a44_DE-LU_2024-10-06_two_sequences.xml")
    assert {row["series"] for row in rows} == {"10Y1001A1001A82H PT60M sequence 1"}


def test_a_typical_year():
    (series,) = read_file(DATA / "solar/pvgis_tmy_45N_8E.csv", "solar").series
    due = FILES["solar/pvgis_tmy_45N_8E.csv"]
    assert (len(series.rows), series.rows["value"].sum()) == (due["intervals"], due["sum"])
    assert series.typical_year
    assert set(series.rows["minutes"]) == {60}
