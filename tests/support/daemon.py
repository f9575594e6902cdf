"""Real processes: the web UI with its daemon."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

COMMAND = (sys.executable, "-m", "pipeline.cli")


def wait_until(condition, seconds=180, pause=0.5):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(pause)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(folder, headrace=COMMAND):
    with ui_process(folder, headrace=headrace) as (_, url):
        yield url


@contextmanager
def ui_process(folder, *options, headrace=COMMAND, output=None):
    port = free_port()
    command = [*headrace, "ui", folder, "--port", str(port), *options]
    server = subprocess.Popen(command, start_new_session=True, stdout=output, stderr=output)

    def listening():
        assert server.poll() is None
        return is_listening(port)

    try:
        wait_until(listening)
        yield server, f"http://127.0.0.1:{port}"
    finally:
        server.send_signal(signal.SIGINT)
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            os.killpg(server.pid, signal.SIGKILL)
