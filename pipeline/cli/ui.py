"""headrace ui"""

import json
import os
import socket
import sys
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.cli.engine import DEFINITIONS_MODULE, LOCATION_MODULE, close_orphans
from pipeline.cli.instance import instance_folder, settings_of
from pipeline.project.project import Project
from pipeline.project.workspace import Workspace
from pipeline.store.files import write_atomically
from pipeline.store.warehouse import refresh_warehouse

# The UI has no login.
_HOST = "127.0.0.1"
_LOCATION = """\
from pathlib import Path

import dagster as dg

from {module} import project_definitions


@dg.definitions
def defs() -> dg.Definitions:
    return project_definitions(Path({folder!r}))
"""


def main(folder: Path, port: int) -> None:
    workspace = settings_of(folder)
    if workspace:
        what = f"{len(workspace.projects)} portfolios are planned each morning"
    else:
        clocks = Project(folder).portfolio.clocks
        run_at = clocks.run_at.shown(clocks.market.tomorrow(), clocks.market.timezone)
        what = f"tomorrow is planned each day at {run_at}"
    try:
        socket.create_server((_HOST, port)).close()
    except (OSError, OverflowError):
        raise HeadraceError(f"Port {port} is not free. Choose another with --port.") from None
    for project_folder in workspace.projects if workspace else [folder]:
        refresh_warehouse(project_folder)
    home = instance_folder(folder)
    write_atomically(
        home / "workspace.yaml", json.dumps({"load_from": _locations(workspace, home)}).encode()
    )
    close_orphans(folder)
    print(
        f"Starting the UI at http://{_HOST}:{port}. While it runs, {what}. Stop it with Ctrl-C.",
        flush=True,
    )
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        "HEADRACE_PROJECT": str(folder.resolve()),
    }
    # Away from the user's working directory, where a folder may be called assets or pipeline.
    os.chdir(home)
    arguments = ["dev", "--host", _HOST, "--port", str(port), "--workspace", "workspace.yaml"]
    os.execve(sys.executable, [sys.executable, "-m", "dagster", *arguments], environment)


def _locations(workspace: Workspace | None, home: Path) -> list[dict]:
    if workspace is None:
        return [{"python_module": {"module_name": DEFINITIONS_MODULE, "location_name": "headrace"}}]
    if not workspace.projects:
        raise HeadraceError(f"{workspace.folder}: it has no project. Add one with headrace init.")
    locations = []
    for project in workspace.projects:
        path = home / "locations" / f"project_{project.name}.py"
        write_atomically(
            path, _LOCATION.format(module=LOCATION_MODULE, folder=str(project)).encode()
        )
        locations.append(
            {"python_file": {"relative_path": str(path), "location_name": project.name}}
        )
    return locations
