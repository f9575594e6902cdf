"""Serves the guarded UI beside the daemon, until either of them ends or a signal comes."""

import os
import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
import uvicorn

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.cli.dagster_server import dagster_services
from pipeline.cli.engine import close_orphans, stop_launched_runs
from pipeline.cli.guard import Guard
from pipeline.cli.history import mend_history, open_instance
from pipeline.cli.plain_path import plain_path

# The UI has no login.
HOST = "127.0.0.1"
_HISTORY_CHECK_SECONDS = 60
# For the browser's open connections.
_CLOSE_SECONDS = 3


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError):
        raise HeadraceError(f"Port {port} is not free. Choose another with --port.") from None


def serve(folder: Path, workspace_file: Path, port: int, proxies: set[str]) -> None:
    home = workspace_file.parent
    # SIGINT too, because a shell starts a background job with it ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), open_instance(folder) as instance, plain_path(home) as link:
        close_orphans(instance)
        os.environ["DAGSTER_HOME"] = str(link)
        # Away from the user's working directory, where a folder may be called assets or pipeline.
        os.chdir(home)
        with dagster_services(instance, workspace_file) as services:
            server = uvicorn.Server(
                uvicorn.Config(
                    Guard(services.web_app, proxies),
                    log_level="warning",
                    timeout_graceful_shutdown=_CLOSE_SECONDS,
                )
            )
            watched = (server, services.daemon, home, instance)
            threading.Thread(target=_watch, args=watched, daemon=True).start()
            try:
                server.run([listen(port)])
            finally:
                server.should_exit = True
                stop_launched_runs(instance)
            # After a signal, the server raises it again instead of returning.
            raise HeadraceError(
                f"Dagster's daemon has stopped (exit code {services.daemon.poll()}), so nothing "
                "would be planned. See its messages above, and start headrace ui again."
            )


def _watch(
    server: uvicorn.Server, daemon: subprocess.Popen, home: Path, instance: dg.DagsterInstance
) -> None:
    """A UI without its daemon, or on a damaged history, would look well and plan nothing."""
    checked_s = time.monotonic()
    while daemon.poll() is None and not server.should_exit:
        time.sleep(1)
        if time.monotonic() - checked_s > _HISTORY_CHECK_SECONDS:
            try:
                mend_history(home, instance)
            except Exception as error:
                log.warning(f"{home}: the run history could not be checked ({error}).")
            checked_s = time.monotonic()
    server.should_exit = True
