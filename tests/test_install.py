"""The package as users get it, outside the checkout, under both major versions of PuLP."""

import os
import shutil
import subprocess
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
    return pytest.skip(f"needs Python {version}")


@pytest.mark.parametrize(("version", "pulp"), [("3.11", "3"), ("3.12", "4")])
def test_the_demo_runs_from_a_wheel_and_from_a_git_url(tmp_path, version, pulp):
    def run(*command, cwd=tmp_path):
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(find_python(version), "-m", "venv", "venv")
    python, headrace = tmp_path / "venv/bin/python", tmp_path / "venv/bin/headrace"
    run(python, "-m", "pip", "wheel", "--no-deps", ROOT)
    run(python, "-m", "pip", "install", *tmp_path.glob("*.whl"), "pytest", "pypower")
    assert run(python, "-c", "import pulp; print(pulp.__version__)").startswith(f"{pulp}.")
    assert "966209" in run(headrace, "demo", "from-wheel")
    assert run(python, "-c", "import importlib.util as u; print(u.find_spec('sql'))") == "None\n"
    solving = [f"tests/{name}" for name in ("solver", "portfolio", "model", "planning", "network")]
    run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *solving, cwd=ROOT)

    run(python, "-m", "pip", "uninstall", "-y", "headrace")
    run(python, "-m", "pip", "install", f"git+{ROOT.as_uri()}")
    assert "966209" in run(headrace, "demo", "from-git")
    assert "passed" in run(headrace, "audit", "from-git")
