"""The real `headrace ui`, as a process."""

import http.client
import json
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest

from tests.support.daemon import free_port, is_listening, ui_process, wait_until
from tests.support.plans import DAY
from tests.support.projects import ROOT, small_project, write

JSON = {"Content-Type": "application/json"}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "bWFkZS11cC1rZXktMTIzNA==",
    "Sec-WebSocket-Protocol": "graphql-ws",
}
LAUNCH = """mutation { launchRun(executionParams: {
  selector: {repositoryLocationName: "headrace", repositoryName: "__repository__", jobName: "plan_days"},
  executionMetadata: {tags: [{key: "dagster/partition", value: "2025-01-06"}]}
}) { __typename } }"""


def ask(url, method, path, headers, body=None):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=120)
    connection.request(method, path, body, headers)
    with connection.getresponse() as reply:
        return reply.status, reply.read().decode()


def graphql(url, query):
    status, text = ask(
        url, "POST", "/graphql", JSON | {"Origin": url}, json.dumps({"query": query})
    )
    assert status == 200, text
    return json.loads(text)["data"]


def statuses(url):
    runs = graphql(url, "{ runsOrError { ... on Runs { results { status } } } }")
    return [run["status"] for run in runs["runsOrError"]["results"]]


def living(group):
    """The processes that the UI has started, and itself."""
    folders = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            state, _, own_group = (folder / "stat").read_text().rpartition(")")[2].split()[:3]
            folders += [folder] * (int(own_group) == group and state != "Z")
    return folders


def listening_ports(group):
    sockets = set()
    for descriptor in (one for folder in living(group) for one in folder.glob("fd/*")):
        with suppress(OSError):
            sockets.add(str(descriptor.readlink()))
    tables = [path.read_text() for path in Path("/proc/net").glob("tcp*")]
    rows = [line.split() for table in tables for line in table.splitlines()[1:]]
    return [int(r[1][-4:], 16) for r in rows if r[3] == "0A" and f"socket:[{r[9]}]" in sockets]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_ui_is_guarded_runs_in_an_odd_folder_and_stops_whole(tmp_path):
    folder = small_project(tmp_path / "p?x [1] 50%25 l'été 🌊")
    write(folder / ".dagster/history/runs.db", "torn")
    write(folder / ".dagster/dagster.yaml", "telemetry: {enabled: true}")
    with (
        (tmp_path / "said").open("w") as said,
        ui_process(folder, "--allow-host", "plan.example.com", output=said) as (server, url),
    ):
        body, foreign = json.dumps({"query": LAUNCH}), {"Origin": "http://foreign.test"}
        for request in [
            ("GET", "/graphql?" + urlencode({"query": LAUNCH}), {}),
            ("POST", "/graphql", JSON | foreign, body),
            ("POST", "/graphql", JSON | {"Host": "foreign.test"}, body),
            ("POST", "/report_asset_materialization/bids", foreign),
            ("GET", "/graphql", UPGRADE | foreign),
            ("GET", "/graphql", UPGRADE | {"Host": "foreign.test"}),
        ]:
            assert ask(url, *request)[0] == 403
        assert statuses(url) == []
        assert ask(url, "GET", "/graphql", UPGRADE | {"Origin": url})[0] == 101
        status, page = ask(url, "GET", "/", {"Host": "plan.example.com"})
        assert (status, '"telemetryEnabled": false' in page) == (200, True)

        reload = 'mutation { reloadRepositoryLocation(repositoryLocationName: "headrace") { ... on WorkspaceLocationEntry { locationOrLoadError { __typename } } } }'
        assert "'RepositoryLocation'" in str(graphql(url, reload))
        graphql(url, LAUNCH)
        wait_until(lambda: statuses(url) in (["SUCCESS"], ["FAILURE"]))
        assert (folder / f"data/results/{DAY}.parquet").exists()
        assert listening_ports(server.pid) == [urlsplit(url).port]

        # A run is under way, and the signal goes to the first process alone.
        graphql(url, LAUNCH)
        wait_until(lambda: statuses(url)[0] != "QUEUED", pause=0.1)
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0
        wait_until(lambda: not living(server.pid), 30)
    said = (tmp_path / "said").read_text()
    assert ("runs.db: damaged" in said, "dg dev" in said) == (True, False)
    assert {path.name for path in tmp_path.iterdir()} == {"said", folder.name}
    assert not (folder / ".dagster/logs").exists()


def test_the_ui_does_not_start_if_dagsters_modules_have_changed(tmp_path):
    script = (
        "import sys, dagster_webserver.app as app; from pipeline.cli.main import main\n"
        "del app.create_app_from_workspace_process_context\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "ui", small_project(tmp_path), "--port"]
    done = subprocess.run(
        [*command, str(port := free_port())], cwd=ROOT, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, is_listening(port)) == (1, False)
    assert "error: The UI is not started" in done.stderr
