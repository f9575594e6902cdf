"""No command waits for a library that it does not use."""

import os
import subprocess
import sys

import pytest

from tests.support.projects import ROOT, small_project, succeeds

SCRIPT = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from pipeline.cli.main import main
sys.exit(main(sys.argv[1:]))
"""
SLOW = {"dagster", "sqlalchemy", "scipy", "pulp", "clarabel", "pvlib", "openpyxl", "requests"}
# Plotly's package is only asked for its script.
SLOW |= {"plotly.graph_objs._figure"}
NO_MODEL = SLOW | {"highspy"}


def loaded_by(*arguments):
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    modules = set(done.stdout.splitlines()[-1].split())
    assert "pipeline.cli.main" in modules
    return modules


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    succeeds("run", folder := small_project(tmp_path_factory.mktemp("planned")))
    return folder


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("--help", NO_MODEL | {"numpy", "duckdb", "pydantic", "yaml"}),
        ("init DIR/new", NO_MODEL | {"duckdb", "pydantic"}),
        ("query DIR SELECT(1)", NO_MODEL | {"pandas", "pydantic"}),
        ("inspect DIR/inputs/prices/prices.csv --kind prices", NO_MODEL | {"duckdb"}),
        ("check DIR", SLOW),
        ("orders DIR", SLOW),
        ("report DIR", SLOW),
        ("run DIR", SLOW),
    ],
)
def test_a_command_loads_only_what_it_uses(planned, command, unused):
    assert not unused & loaded_by(*(word.replace("DIR", str(planned)) for word in command.split()))


def test_the_first_run_of_the_starter_project_loads_no_scipy(tmp_path):
    succeeds("init", tmp_path)
    assert SLOW & loaded_by("run", tmp_path) <= {"dagster", "sqlalchemy", "requests"}


def test_a_name_with_accents_is_printed_where_the_locale_is_ascii(planned):
    command = [sys.executable, "-m", "pipeline.cli", "query", planned, "SELECT chr(228)", "--csv"]
    bare = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, cwd=ROOT, capture_output=True, env=bare)
    assert done.stdout.decode().split()[-1] == "ä"
