import signal
import subprocess
import sys
import time

import pytest

from pipeline.cli.descendants import descendants, wait_or_kill
from tests.support.daemon import wait_until


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_child_and_its_child_that_do_not_stop_are_killed():
    before = descendants()
    with subprocess.Popen(["sh", "-c", "sleep 60 & wait"]) as child:
        wait_until(lambda: len(descendants() - before) == 2, 10, 0.05)
        started = descendants() - before
        wait_or_kill({process for process in started if process.pid == child.pid}, 0)
        assert child.wait(10) == -signal.SIGKILL
    # The orphan is no descendant any more, but is still known.
    wait_or_kill(started, 0)
    began = time.monotonic()
    wait_or_kill(started, 20)
    assert time.monotonic() - began < 10
