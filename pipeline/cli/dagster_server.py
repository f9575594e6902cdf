"""What `dagster dev` starts, but with the web app handed to us, so that it can be guarded.

Nothing here opens a port: code servers listen on sockets in the file system. If Dagster's inner
modules change, the UI fails to start; it is never unguarded.
"""

import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
from starlette.types import ASGIApp

from pipeline.basics.errors import HeadraceError
from pipeline.cli.dagster_internals import running_daemon, web_app
from pipeline.cli.descendants import Process, descendants, wait_or_kill
from pipeline.cli.engine import stop_launched_runs

_TESTED_VERSIONS = "1.13.*"
_SERVERS_STOP_SECONDS = 10


@dataclass(frozen=True)
class Services:
    web_app: ASGIApp
    daemon: subprocess.Popen


@contextmanager
def dagster_services(instance: dg.DagsterInstance, workspace_file: Path) -> Iterator[Services]:
    """The web app and the daemon share one code server per location, so a reload reaches both."""
    started: set[Process] = set()
    with ExitStack() as stack:
        # Last of all. A code server that has met a damaged history never ends by itself, and one
        # that outlived the link to an odd folder would make a database in the link's place.
        stack.callback(wait_or_kill, started, _SERVERS_STOP_SECONDS)
        try:
            services = _start(stack, instance, workspace_file)
        except (ImportError, AttributeError, TypeError) as error:
            raise HeadraceError(
                f"The UI is not started: Headrace cannot guard that of Dagster {dg.__version__} "
                f"({error}). Upgrade Headrace, or run pip install 'dagster=={_TESTED_VERSIONS}' "
                f"'dagster-webserver=={_TESTED_VERSIONS}'. headrace run works meanwhile."
            ) from None
        try:
            yield services
        finally:
            started.update(descendants())


def _start(stack: ExitStack, instance: dg.DagsterInstance, workspace_file: Path) -> Services:
    app, servers_file = web_app(stack, instance, workspace_file)
    # On the way out: after the daemon, which would launch the next, and before the code servers.
    stack.callback(stop_launched_runs, instance)
    return Services(app, stack.enter_context(running_daemon(instance, servers_file)))
