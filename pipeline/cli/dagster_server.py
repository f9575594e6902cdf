"""What `dagster dev` starts, but with the web app handed to us, so that it can be guarded.

The one file that uses Dagster's inner modules. Nothing here opens a port: code servers listen on
sockets in the file system. If those modules change, the UI fails to start; it is never unguarded.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
import yaml
from starlette.types import ASGIApp

from pipeline.basics.errors import HeadraceError

_TESTED_VERSIONS = "1.13.*"
_DAEMON_STOP_SECONDS = 20
# As in `dagster dev`.
_POLL_MILLISECONDS, _STATEMENT_MILLISECONDS, _POOL_SECONDS, _POOL_OVERFLOW = 2000, 15_000, 3600, 20


@dataclass(frozen=True)
class Services:
    web_app: ASGIApp
    daemon: subprocess.Popen


@contextmanager
def dagster_services(instance: dg.DagsterInstance, workspace_file: Path) -> Iterator[Services]:
    """The web app and the daemon share one code server per location, so a reload reaches both."""
    with ExitStack() as stack:
        try:
            services = _start(stack, instance, workspace_file)
        except (ImportError, AttributeError, TypeError) as error:
            raise HeadraceError(
                f"The UI is not started: Headrace cannot guard that of Dagster {dg.__version__} "
                f"({error}). Upgrade Headrace, or run pip install 'dagster=={_TESTED_VERSIONS}' "
                f"'dagster-webserver=={_TESTED_VERSIONS}'. headrace run works meanwhile."
            ) from None
        yield services


def _start(stack: ExitStack, instance: dg.DagsterInstance, workspace_file: Path) -> Services:
    from dagster._cli.proxy_server_manager import ProxyServerManager
    from dagster._core.workspace.context import WorkspaceProcessContext
    from dagster._core.workspace.load_target import WorkspaceFileTarget
    from dagster._utils.log import configure_loggers
    from dagster_webserver.app import create_app_from_workspace_process_context

    configure_loggers()
    instance.optimize_for_webserver(_STATEMENT_MILLISECONDS, _POOL_SECONDS, _POOL_OVERFLOW)
    locations = WorkspaceFileTarget(paths=[str(workspace_file)])
    servers = stack.enter_context(ProxyServerManager(instance, locations, "WARNING"))
    servers_file = workspace_file.with_name(f"code-servers-{os.getpid()}.yaml")
    servers_file.write_text(yaml.safe_dump({"load_from": servers.get_code_server_specs()}))
    stack.callback(servers_file.unlink, missing_ok=True)
    context = stack.enter_context(
        WorkspaceProcessContext(
            instance, WorkspaceFileTarget(paths=[str(servers_file)]), version=dg.__version__
        )
    )
    app = create_app_from_workspace_process_context(context, "", _POLL_MILLISECONDS)
    return Services(app, stack.enter_context(_daemon(instance, servers_file)))


@contextmanager
def _daemon(instance: dg.DagsterInstance, servers_file: Path) -> Iterator[subprocess.Popen]:
    from dagster_shared.ipc import (
        get_ipc_shutdown_pipe,
        open_ipc_subprocess,
        send_ipc_shutdown_message,
    )

    reading_end, writing_end = get_ipc_shutdown_pipe()
    command = [sys.executable, "-m", "dagster._daemon", "run", "--workspace", str(servers_file)]
    # The reference holds the settings that override dagster.yaml.
    command += ["--instance-ref", dg.serialize_value(instance.get_ref())]
    command += ["--shutdown-pipe", str(reading_end)]
    daemon = open_ipc_subprocess(command, pass_fds=[reading_end])
    try:
        yield daemon
    finally:
        send_ipc_shutdown_message(writing_end)
        with suppress(subprocess.TimeoutExpired):
            daemon.wait(_DAEMON_STOP_SECONDS)
        daemon.kill()
        daemon.wait()
