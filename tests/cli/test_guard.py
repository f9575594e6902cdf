"""Which requests reach the UI."""

import asyncio
from urllib.parse import urlencode

import pytest

from pipeline.cli.guard import Guard, proxy_addresses
from tests.support.projects import fails, small_project

JSON = {"content-type": "application/json"}
PROXIES = proxy_addresses(["https://Plan.example.com/", "other.example.com:8443"])


def reaches(method, headers, query=""):
    """A method of None is a WebSocket."""
    reached, sent = [], []

    async def app(*_):
        reached.append(True)

    async def send(message):
        sent.append(message)

    headers = {"host": "127.0.0.1:3000"} | headers
    scope = {"type": "http", "method": method} if method else {"type": "websocket"}
    scope["headers"] = [(key.encode(), text.encode()) for key, text in headers.items() if text]
    scope["query_string"] = query.encode()
    asyncio.run(Guard(app, PROXIES)(scope, None, send))
    assert reached or sent[0].get("status") == 403 or sent[0]["type"] == "websocket.close"
    return bool(reached)


@pytest.mark.parametrize("method", ["GET", "POST", None])
@pytest.mark.parametrize(
    ("headers", "passes"),
    [
        ({}, True),
        ({"origin": "http://127.0.0.1:3000", "sec-fetch-site": "same-origin"}, True),
        ({"host": "localhost:9000", "origin": "http://localhost:9000"}, True),
        ({"host": "[::1]:9000", "origin": "http://[::1]:9000"}, True),
        ({"host": "plan.example.com", "origin": "https://plan.example.com"}, True),
        ({"origin": "https://plan.example.com"}, True),
        ({"host": "other.example.com", "origin": "https://other.example.com:8443"}, True),
        ({"origin": "https://plan.example.com:8443"}, False),
        ({"origin": "https://plan.example.com.foreign.test"}, False),
        ({"origin": "http://foreign.test"}, False),
        ({"origin": "http://127.0.0.1:8888"}, False),
        ({"origin": "null"}, False),
        ({"host": "foreign.test:3000", "origin": "http://foreign.test:3000"}, False),
        ({"host": "localhost.foreign.test"}, False),
        ({"host": "localhost:3000@foreign.test"}, False),
        ({"host": "foreign.test", "x-forwarded-host": "localhost"}, False),
        ({"host": None}, False),
        ({"sec-fetch-site": "cross-site", "sec-fetch-dest": "image"}, False),
        ({"sec-fetch-site": "same-site", "sec-fetch-dest": "iframe"}, False),
    ],
)
def test_hosts_and_origins(method, headers, passes):
    assert reaches(method, JSON | headers) == passes


@pytest.mark.parametrize(
    "query",
    [
        urlencode({"query": "mutation { launchRun }"}),
        urlencode({"query": "query A { version } # \n,mutation B { x }", "operationName": "B"}),
        "query={version}&%71uery=%6Dutation{x}",
    ],
)
def test_a_mutation_in_the_address(query):
    assert [reaches(method, JSON, query) for method in ("GET", "HEAD", "POST")] == [False] * 3


@pytest.mark.parametrize(
    "kind", [None, "text/plain", "text/plain; application/json", "multipart/form-data"]
)
def test_what_a_form_can_post(kind):
    assert not reaches("POST", {"content-type": kind})


def test_a_link_from_another_site_and_a_query_by_get_pass():
    assert reaches("GET", {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"})
    assert reaches("GET", {}, "query={version}")


@pytest.mark.parametrize("host", ["*", "*.example.com", "example.com/plans", ""])
def test_a_proxy_must_be_one_host(tmp_path, host):
    assert "is no host" in fails("ui", small_project(tmp_path), "--allow-host", host)
