"""A project works under any name, and can be read where it cannot be written."""

import os
import shutil
import subprocess
import tempfile

import pytest

from pipeline.cli.history import open_instance
from tests.support.daemon import COMMAND
from tests.support.projects import ROOT, small_project, succeeds, write

COUNT = ("SELECT count(*) n FROM daily_results", "--csv")


@pytest.mark.parametrize("name", ["plants [2025] *", "p?x=1 50%25", '#1 l\'été "Å" $a {b} 🌊'])
def test_any_folder_name(tmp_path, monkeypatch, name):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    folder = small_project(tmp_path / name, 1)
    write(folder / ".dagster/dagster.yaml", "concurrency: {runs: {max_concurrent_runs: 3}}")
    assert succeeds("run", folder).err == ""
    assert succeeds("query", folder, *COUNT).out == "n\n1\n"
    succeeds("report", folder)
    with open_instance(folder) as instance:
        assert instance.get_concurrency_config().run_queue_config.max_concurrent_runs == 3
        assert not instance.telemetry_enabled
        assert [run.is_success for run in instance.get_runs()] == [True]
    assert (folder / ".dagster/history/runs.db").exists()
    assert (set(tmp_path.iterdir()), list(temporary.iterdir())) == ({folder, temporary}, [])


def test_a_read_only_folder(tmp_path):
    # Root is held to the permissions only without this capability.
    plain_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if plain_user and not shutil.which("setpriv"):
        pytest.skip("as root, needs setpriv")

    def command(*arguments):
        return subprocess.run([*plain_user, *arguments], cwd=ROOT, capture_output=True, text=True)

    def output(*arguments):
        done = command(*COMMAND, *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    succeeds("run", ran := small_project(tmp_path / "ran"))
    # Its warehouse points to the first, which has one day more.
    moved = shutil.copytree(ran, tmp_path / "moved")
    (moved / "data/results/2025-01-07.parquet").unlink()
    new = small_project(tmp_path / "new")
    subprocess.run(["chmod", "-R", "a-w", ran, moved, new], check=True)
    assert command("touch", ran / "data/probe").returncode == 1
    for folder, days in ((ran, 2), (moved, 1), (new, 0)):
        assert "Can run:" in output("check", folder)
        assert output("query", folder, *COUNT) == f"n\n{days}\n"
    assert "passed" in output("audit", ran)
