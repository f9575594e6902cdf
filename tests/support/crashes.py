"""Run as a script: plans a copy of a project for every write, with a fault at that write.

It forks, so that each victim is a real process that does not have to import everything again.
"""

import errno
import os
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.project.project import Project
from pipeline.project.turns import writing
from pipeline.status.readiness import InputCheck
from pipeline.steps.daily_cycle import run_days
from pipeline.steps.upstream import prepare_inputs

FINISHED, REFUSED = 0, 3


def backfill(folder):
    with writing(folder):
        project = Project(folder)
        if days := InputCheck(project).pending().days:
            prepare_inputs(project, days)
            list(run_days(project, days, {"plan", "bids"}))


def victim(folder, fault, at):
    calls = count()

    def failing(real):
        def call(*arguments, **options):
            # Removing a file that is not there is no write.
            if (fault != "kill" or arguments[0].exists()) and next(calls) == at:
                if fault == "kill":
                    os.kill(os.getpid(), signal.SIGKILL)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return real(*arguments, **options)

        return call

    if fault == "kill":
        Path.replace, Path.unlink = failing(Path.replace), failing(Path.unlink)
    else:
        os.fsync = failing(os.fsync)
    try:
        backfill(folder)
    except HeadraceError as error:
        os._exit(REFUSED if "No space left" in str(error) else 1)


def in_a_process(work, *arguments):
    if not (child := os.fork()):
        work(*arguments)
        os._exit(FINISHED)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


if __name__ == "__main__":
    original, fault = Path(sys.argv[1]), sys.argv[2]
    for at in count():
        folder = original.with_name(f"hit{at}")
        # The same path each time, so that the views are in place and are not written again.
        shutil.copytree(original, spare := original.with_name("spare"))
        code = in_a_process(victim, original, fault, at)
        shutil.copytree(original / "data", folder / "broken")
        assert in_a_process(backfill, original) == FINISHED
        shutil.move(original / "data", folder / "resumed")
        shutil.rmtree(original)
        spare.rename(original)
        if code == FINISHED:
            break
        assert code == (-signal.SIGKILL if fault == "kill" else REFUSED), (at, code)
