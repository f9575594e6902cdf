"""Keeps other web pages in the planner's browser away from the UI, which has no login."""

import re
from collections.abc import Iterable

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pipeline.basics.errors import HeadraceError

# On any port, since an SSH tunnel may end on another.
_LOOPBACK = {"127.0.0.1", "localhost", "[::1]"}
_ADDRESS = re.compile(r"(?P<name>[a-z0-9_.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?")
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}
# No form can send these, and a script on another page must first ask for leave.
_PREFLIGHTED_TYPES = ("application/json", "application/graphql")


def proxy_addresses(hosts: Iterable[str]) -> set[str]:
    """From what the user gave to --allow-host."""
    addresses = set()
    for host in hosts:
        address = re.sub(r"^https?://|/$", "", host.lower())
        if not _ADDRESS.fullmatch(address):
            raise HeadraceError(
                f"--allow-host: '{host}' is no host. Write it as the browser shows it, such as "
                "plan.example.com or plan.example.com:8443, with no path or wildcard."
            )
        addresses.add(re.sub(r":(80|443)$", "", address))
    return addresses


class Guard:
    """ASGI middleware. It answers 403 to what does not come from the UI's own pages or a script."""

    def __init__(self, app: ASGIApp, proxies: set[str]) -> None:
        self._app, self._proxies = app, proxies
        self._names = _LOOPBACK | {_name(address) for address in proxies}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_unframed(message: Message) -> None:
            if message["type"] == "http.response.start":
                # Or another page could lay the UI under the planner's clicks.
                MutableHeaders(scope=message)["X-Frame-Options"] = "SAMEORIGIN"
            await send(message)

        reason = None if scope["type"] == "lifespan" else self._refusal(HTTPConnection(scope))
        if reason is None:
            await self._app(scope, receive, send_unframed)
        elif scope["type"] == "websocket":
            # Before the handshake is accepted, the server sends this as 403.
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(f"Refused: {reason}\n", 403)(scope, receive, send)

    def _refusal(self, request: HTTPConnection) -> str | None:
        headers, method = request.headers, request.scope.get("method", "GET")
        hosts = [host.lower() for host in headers.getlist("host")]
        # A foreign name that resolves to loopback would make its pages the UI's own.
        if len(hosts) != 1 or _name(hosts[0]) not in self._names:
            return "this host is not the UI's. Name a proxy with headrace ui --allow-host HOST."
        if not all(self._is_own(origin, hosts[0]) for origin in headers.getlist("origin")):
            return "this origin is not the UI's. Name a proxy with headrace ui --allow-host HOST."
        # Images, scripts and frames are fetched with no Origin. A link to the UI may be followed.
        is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        if headers.get("sec-fetch-site", "none") not in ("same-origin", "none") and not is_link:
            return "another site asked for this."
        # GraphQL has no other way to spell the word.
        if any("mutation" in query for query in request.query_params.getlist("query")):
            return "send a mutation in the body of a POST, as application/json."
        media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
        if method not in ("GET", "HEAD") and media_type not in _PREFLIGHTED_TYPES:
            return "send this with Content-Type: application/json."
        return None

    def _is_own(self, origin: str, host: str) -> bool:
        """The port counts: a notebook on localhost:8888 is another site."""
        scheme, _, address = origin.lower().partition("://")
        if scheme not in _DEFAULT_PORTS:
            return False
        port = _DEFAULT_PORTS[scheme]
        return address.removesuffix(port) in {host.removesuffix(port), *self._proxies}


def _name(address: str) -> str:
    match = _ADDRESS.fullmatch(address)
    return match["name"] if match else ""
