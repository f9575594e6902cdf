"""The package as users get it, outside the checkout, on the newest and the lowest dependencies."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support.projects import ROOT

pytestmark = pytest.mark.install


def find_python(version):
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    for found in filter(
        None, [shutil.which(f"python{version}"), *versions.glob(f"{version}.*/bin/python")]
    ):
        if subprocess.run([found, "-V"], capture_output=True).returncode == 0:
            return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"Install Python {version}.")


def run(*command, cwd):
    # Nothing of the checkout may stand in for what was installed.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, version, *requirements):
    """Into a new environment. Most of its modules are never imported, so none is compiled."""
    run(find_python(version), "-m", "venv", "venv", cwd=folder)
    python = folder / "venv/bin/python"
    run(python, "-m", "pip", "install", "--no-compile", *requirements, cwd=folder)
    return python, folder / "venv/bin/headrace"


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    bounds = {line: re.match(r"([\w-]+)>=([\d.]+)", line) for line in project["dependencies"]}
    assert [line for line, bound in bounds.items() if not bound] == [], "give each a lower bound"
    pins = [f"{bound[1]}=={bound[2]}" for bound in bounds.values()]
    return project["requires-python"].removeprefix(">="), pins


def test_the_demo_runs_from_a_git_url_on_the_lowest_versions(tmp_path):
    version, pins = lowest_versions()
    _, headrace = install(tmp_path, version, f"git+{ROOT.as_uri()}", *pins)
    said = run(headrace, "demo", "demo", cwd=tmp_path)
    assert "966209" in said
    # A solver's banner would also end up in the output of --csv.
    assert "HiGHS" not in said
    assert "passed" in run(headrace, "audit", "demo", cwd=tmp_path)


def test_the_demo_runs_from_a_wheel_on_the_newest_versions(tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
    python, headrace = install(tmp_path, "3.12", *tmp_path.glob("*.whl"), "pytest", "pypower")
    assert run(python, "-c", "import pulp; print(pulp.__version__)", cwd=tmp_path).startswith("4.")
    assert "966209" in run(headrace, "demo", "demo", cwd=tmp_path)
    lookup = "import importlib.util as u; print(u.find_spec('sql'))"
    assert run(python, "-c", lookup, cwd=tmp_path) == "None\n"
    # Python 3.11, on which the other targets run them in CI, gets PuLP 3.
    tests = ["-m", "not slow", "tests/model", "tests/solver", "tests/planning/test_solving.py"]
    run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests, cwd=ROOT)
