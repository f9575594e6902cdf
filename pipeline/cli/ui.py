"""headrace ui"""

import os
from collections.abc import Sequence
from pathlib import Path

import yaml

from pipeline.basics.errors import HeadraceError
from pipeline.cli.engine import DEFINITIONS_MODULE, LOCATION_MODULE
from pipeline.cli.guard import proxy_addresses
from pipeline.cli.instance import instance_folder, settings_of
from pipeline.cli.serving import HOST, listen, serve
from pipeline.project.project import Project
from pipeline.project.workspace import Workspace
from pipeline.store.files import write_atomically
from pipeline.store.warehouse import refresh_warehouse

_LOCATION = """\
from pathlib import Path

import dagster as dg

from {module} import project_definitions


@dg.definitions
def defs() -> dg.Definitions:
    return project_definitions(Path({folder!r}))
"""


def main(folder: Path, port: int, allowed_hosts: Sequence[str] = ()) -> None:
    proxies, workspace = proxy_addresses(allowed_hosts), settings_of(folder)
    if workspace:
        what = f"{len(workspace.projects)} portfolios are planned each morning"
    else:
        clocks = Project(folder).portfolio.clocks
        run_at = clocks.run_at.shown(clocks.market.tomorrow(), clocks.market.timezone)
        what = f"tomorrow is planned each day at {run_at}"
    listen(port).close()
    for project_folder in workspace.projects if workspace else [folder]:
        refresh_warehouse(project_folder)
    home = instance_folder(folder)
    locations = yaml.safe_dump({"load_from": _locations(workspace, home)})
    write_atomically(home / "workspace.yaml", locations.encode())
    print(
        f"Starting the UI at http://{HOST}:{port}. While it runs, {what}. Stop it with Ctrl-C.",
        flush=True,
    )
    os.environ["HEADRACE_PROJECT"] = str(folder.resolve())
    serve(folder.resolve(), home / "workspace.yaml", port, proxies)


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
