"""A day that is published shows in Dagster, however its run ends."""

import subprocess
import sys
from datetime import timedelta

import dagster as dg
import pytest

from pipeline.cli.history import open_instance
from tests.support.plans import DAY
from tests.support.projects import ROOT, small_project, succeeds

SCRIPT = """
import os, signal, sys, time
from pipeline.cli.main import main
from pipeline.steps import daily_cycle

def publish_day(project, drafts, publish=daily_cycle.publish_day):
    publish(project, drafts)
    os.kill(os.getpid(), signal.{})
    time.sleep(60)

daily_cycle.publish_day = publish_day
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("sent", ["SIGINT", "SIGKILL"])
def test_a_day_that_was_published_at_the_last_moment_shows(tmp_path, sent):
    folder, days = small_project(tmp_path), [str(DAY), str(DAY + timedelta(1))]
    command = [sys.executable, "-c", SCRIPT.format(sent), "run", folder, "--to", days[-1]]
    assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode
    assert f"Planning {days[-1]}\n" in succeeds("run", folder, "--to", days[-1]).out
    with open_instance(folder) as instance:
        for name in ("plan", "bids", "schedule", "reservoir_levels"):
            assert instance.get_materialized_partitions(dg.AssetKey(name)) == set(days)
