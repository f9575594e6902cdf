"""Worker processes pass on results, logs and errors, and never outlive their caller."""

import logging
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log, show_log
from pipeline.studies.workers import Helper, workers

ROOT = Path(__file__).parents[2]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


class TwoPartError(HeadraceError):
    def __init__(self, fact, remedy):
        super().__init__(f"{fact} {remedy}")


def act(what):
    if what == "fail":
        raise TwoPartError("inputs/wind/: a gap.", "Fill it.")
    if what == "fault":
        raise KeyError("plant")
    if what == "die":
        os._exit(9)
    if what == "wait":
        log.warning(f"waiting in {os.getpid()}")
        time.sleep(600)
    if what == "talk":
        print("a solver's banner", flush=True)
        log.log(logging.WARNING, "the lake is %s", "low")
    return os.getpid()


def is_alive(pid):
    status = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return bool(status.strip()) and not status.strip().startswith(b"Z")


def test_each_call_has_a_process_and_a_warning_is_given_once(capsys):
    with show_log(), workers(act, 2) as pool:
        pool.start("talk"), pool.start("talk")
        assert not pool.has_idle
        pids = {pool.next_result(), pool.next_result()}
        assert pool.has_idle
    assert len(pids - {os.getpid()}) == 2
    assert capsys.readouterr().err == "warning: the lake is low\n"


def test_without_processes_the_caller_works():
    with workers(act, 0) as pool:
        pool.start("nothing")
        assert pool.next_result() == os.getpid()


@posix_only
def test_a_helper_takes_the_first_item_until_it_is_closed():
    with closing(Helper()) as helper:
        first, second = (helper.side_by_side(act, ["nothing"] * 2) for _ in range(2))
    assert first == second and first[1] == os.getpid()
    assert not is_alive(first[0])


@posix_only
@pytest.mark.parametrize(
    ("what", "kind", "message"),
    [
        ("fail", HeadraceError, r"^inputs/wind/: a gap\. Fill it\.$"),
        ("fault", RuntimeError, "KeyError: 'plant'"),
        ("die", HeadraceError, "ended early"),
    ],
)
def test_an_error_ends_the_other_worker_too(what, kind, message):
    with pytest.raises(kind, match=message), workers(act, 2) as pool:
        pool.start("nothing"), pool.start("nothing")
        pids = pool.next_result(), pool.next_result()
        pool.start("wait"), pool.start(what)
        pool.next_result()
    assert not any(map(is_alive, pids))


_UNGUARDED_SCRIPT = """
import signal
from pipeline.basics.log import show_log
from pipeline.studies.workers import workers
from tests.studies.test_workers import act
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with show_log(), workers(act, 2) as pool:
        pool.start("wait"), pool.start("wait")
        pool.next_result()
except KeyboardInterrupt:
    pass
"""


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_workers_end_quietly_with_their_caller(ending):
    command = [sys.executable, "-c", _UNGUARDED_SCRIPT]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, process_group=0) as caller:
        pids = [int(caller.stderr.readline().split()[-1]) for _ in range(2)]
        os.killpg(caller.pid, getattr(signal, ending))
        # The workers hold the pipe open for as long as they live.
        assert caller.communicate(timeout=60)[1] == b""
    time.sleep(0.2)
    assert not any(map(is_alive, pids))
