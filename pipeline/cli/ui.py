"""headrace ui"""

import os
import socket
import sys
from pathlib import Path

from pipeline.cli.engine import DEFINITIONS_MODULE, instance_folder
from pipeline.errors import HeadraceError
from pipeline.project import Project
from pipeline.store.files import write_atomically
from pipeline.store.warehouse import refresh_warehouse

# The UI has no login.
_HOST = "127.0.0.1"
_WORKSPACE = f"""\
load_from:
  - python_module: {{module_name: {DEFINITIONS_MODULE}, location_name: headrace}}
"""


def main(folder: Path, port: int) -> None:
    planning = Project(folder).portfolio.planning
    try:
        socket.create_server((_HOST, port)).close()
    except (OSError, OverflowError):
        raise HeadraceError(f"Port {port} is not free. Choose another with --port.") from None
    refresh_warehouse(folder)
    home = instance_folder(folder)
    write_atomically(home / "workspace.yaml", _WORKSPACE.encode())
    print(
        f"Starting the UI at http://{_HOST}:{port}. While it runs, tomorrow is planned each day "
        f"at {planning.run_at:%H:%M}. Stop it with Ctrl-C.",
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
