"""Beside a user's own `pipeline` or `assets`, Headrace works, or names the clash."""

import os
import subprocess
import sys
import tomllib

import pytest
import requests

from tests.support.daemon import serving, wait_until
from tests.support.projects import ROOT, small_project, write

USERS_CODE = "raise SystemExit('the file of the user was run')"
USE = "import headrace; print(headrace.plan_day.__name__)"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The working directory. Headrace comes after it on the path, as when it is installed."""
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    return tmp_path / "home"


@pytest.fixture
def command(tmp_path):
    """The script that pip would write."""
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
    module, function = scripts["headrace"].split(":")
    script = f"from {module} import {function}\nraise SystemExit({function}())"
    return write(tmp_path / "bin/headrace", script)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def assert_names(done, path):
    assert done.returncode == 1
    assert f"{path}: it hides Headrace's own package" in done.stderr.splitlines()[-1]
    assert "Rename it" in done.stderr


@pytest.mark.parametrize("file", ["pipeline.py", "pipeline/__init__.py"])
@pytest.mark.parametrize("imported_before", [False, True])
def test_import_names_the_pipeline_that_hides_ours(home, file, imported_before):
    write(home / file, "" if imported_before else USERS_CODE)
    done = python("-c", "import pipeline; " * imported_before + "import headrace")
    assert_names(done, home / file.split("/")[0])


def test_a_script_that_is_itself_called_pipeline_is_named(home):
    assert_names(python(write(home / "pipeline.py", USE)), home / "pipeline.py")


def test_import_works_beside_assets_and_a_folder_that_is_no_package(home):
    write(home / "assets.py", "mine = 'mine'")
    write(home / "pipeline/notes.py", USERS_CODE)
    done = python("-c", f"{USE}; import assets; print(assets.mine)")
    assert done.stdout.split() == ["plan_day", "mine"], done.stderr


@pytest.mark.parametrize("file", ["pipeline.py", "assets.py"])
def test_the_command_names_a_clash_on_pythonpath(home, command, monkeypatch, file):
    write(home / file, USERS_CODE)
    monkeypatch.setenv("PYTHONPATH", f"{home}{os.pathsep}{ROOT}")
    assert_names(python(command, "check", "."), home / file)


def test_the_command_starts_without_pandas(home):
    done = python("-c", "import headrace._command, sys; print('pandas' in sys.modules)")
    assert done.stdout == "False\n", done.stderr


@pytest.fixture
def crowded_project(home):
    write(home / "pipeline.py", USERS_CODE)
    write(home / "assets/__init__.py", USERS_CODE)
    return small_project(home, days=1)


@pytest.mark.slow
def test_the_command_runs_in_a_folder_with_both(crowded_project, command):
    done = python(command, "run", ".")
    assert done.returncode == 0, done.stderr
    assert "published" in done.stdout


@pytest.mark.slow
def test_the_ui_loads_its_assets_in_a_folder_with_both(crowded_project, command):
    def keys():
        query = {"query": "{assetNodes {assetKey {path}}}"}
        nodes = requests.post(f"{url}/graphql", json=query, timeout=60).json()["data"]["assetNodes"]
        return [node["assetKey"]["path"] for node in nodes]

    with serving(".", [sys.executable, command]) as url:
        wait_until(lambda: ["bids"] in keys())
