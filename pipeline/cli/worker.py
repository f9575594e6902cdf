"""headrace worker"""

import os
import sys
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.cli.engine import WORKER_MODULE
from pipeline.cli.instance import instance_folder
from pipeline.project.workspace import FILE, load_workspace


def main(folder: Path, processes: int) -> None:
    workspace = load_workspace(folder)
    if not (workspace and workspace.celery):
        raise HeadraceError(
            f"{folder / FILE}: a worker needs celery: true there. Name such a workspace."
        )
    os.chdir(instance_folder(folder))
    arguments = ["-A", WORKER_MODULE, "worker", "-c", str(processes), "-n", f"{os.getpid()}@%h"]
    environment = os.environ | {
        "HEADRACE_WORKSPACE": str(workspace.folder),
        "DAGSTER_DISABLE_TELEMETRY": "1",
    }
    os.execve(sys.executable, [sys.executable, "-m", "celery", *arguments], environment)
