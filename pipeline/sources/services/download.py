"""One GET that is over by a set time, whatever the server does.

The time-out of `requests` holds for each read, so a server that trickles its headers never meets
it, and looking up a name has none. So the request runs on a thread, which is left behind.
"""

import socket
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import requests
from requests.adapters import HTTPAdapter

from pipeline.sources.limits import MAX_FILE_BYTES, refuse_above

_CHUNK_BYTES = 1 << 16


class _Line(HTTPAdapter):
    """Can be hung up from another thread."""

    def __init__(self) -> None:
        super().__init__()
        self.is_hung_up = False
        self._connections: list[Any] = []

    def get_connection_with_tls_context(self, *arguments: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*arguments, **options)
        connect = pool.ConnectionCls

        def remembered(**settings: Any) -> Any:
            self._connections.append(connection := connect(**settings))
            return connection

        pool.ConnectionCls = remembered
        return pool

    def hang_up(self) -> None:
        self.is_hung_up = True
        for connection in self._connections:
            # It has no socket before it is connected, or once it is closed.
            with suppress(OSError, AttributeError):
                connection.sock.shutdown(socket.SHUT_RDWR)


def download(
    url: str, query: Mapping[str, str], seconds: float, label: str
) -> tuple[requests.Response, bytes]:
    """The response and its body. Raises requests.Timeout after `seconds`."""
    line, outcome = _Line(), Future[tuple[requests.Response, bytes]]()

    def ask() -> None:
        try:
            outcome.set_result(_get(line, url, query, seconds, label))
        except Exception as error:
            outcome.set_exception(error)

    if seconds <= 0:
        raise requests.Timeout
    threading.Thread(target=ask, daemon=True).start()
    try:
        return outcome.result(seconds)
    except TimeoutError:
        raise requests.Timeout from None
    finally:
        line.hang_up()


def _get(
    line: _Line, url: str, query: Mapping[str, str], seconds: float, label: str
) -> tuple[requests.Response, bytes]:
    body = bytearray()
    with requests.Session() as session:
        session.mount("http://", line)
        session.mount("https://", line)
        # A redirect could carry the secret to another host.
        with session.get(
            url, params=query, timeout=seconds, stream=True, allow_redirects=False
        ) as response:
            while not line.is_hung_up and (
                chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True)
            ):
                body += chunk
                refuse_above(len(body), MAX_FILE_BYTES, "bytes", label)
    return response, bytes(body)
