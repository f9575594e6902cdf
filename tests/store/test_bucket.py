"""Two machines that share a bucket: a stand-in for it, and under `make test-cluster` also moto."""

import hashlib
import io
from types import SimpleNamespace

import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import show_log
from pipeline.store.bucket import Mirror
from tests.support.projects import write

RESULT, SENT, DRAFT = "results/2025-01-06.parquet", "sent/2025-01-06_1.parquet", "drafts/a.parquet"


class ClientError(Exception):
    def __init__(self, code):
        self.response = {"Error": {"Code": code}}


class StandIn:
    exceptions = SimpleNamespace(ClientError=ClientError)

    def __init__(self):
        self._objects = {}

    def _tag(self, key):
        if key not in self._objects:
            raise ClientError("NoSuchKey")
        return hashlib.sha256(self._objects[key]).hexdigest()

    def get_paginator(self, _):
        return self

    def paginate(self, Bucket, Prefix):
        keys = [key for key in self._objects if key.startswith(Prefix)]
        return [{"Contents": [{"Key": key, "ETag": self._tag(key)} for key in keys]}]

    def get_object(self, Bucket, Key):
        return {"ETag": self._tag(Key), "Body": io.BytesIO(self._objects[Key])}

    def put_object(self, Bucket, Key, Body, IfMatch=None, IfNoneMatch=None):
        if (IfNoneMatch and Key in self._objects) or (IfMatch and IfMatch != self._tag(Key)):
            raise ClientError("PreconditionFailed")
        self._objects[Key] = Body
        return {"ETag": self._tag(Key)}

    def delete_object(self, Bucket, Key, IfMatch):
        if IfMatch != self._tag(Key):
            raise ClientError("PreconditionFailed")
        del self._objects[Key]


class Interrupted:
    """Something else happens just before the first call of one method."""

    def __init__(self, client, method, meanwhile):
        self._client, self._pending = client, {method: meanwhile}

    def __getattr__(self, name):
        self._pending.pop(name, lambda: None)()
        return getattr(self._client, name)


@pytest.fixture(params=["stand-in", pytest.param("moto", marks=pytest.mark.cluster)])
def client(request, monkeypatch):
    if request.param == "stand-in":
        yield StandIn()
        return
    import boto3
    import moto

    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with moto.mock_aws():
        (s3 := boto3.client("s3", "us-east-1")).create_bucket(Bucket="plans")
        yield s3


def settle(client, data, **files):
    for name, text in files.items():
        write(data / name, text)
    data.mkdir(exist_ok=True)
    Mirror(client, "s3://plans/one/", data).settle()


def stored(client):
    pages = client.get_paginator("list_objects_v2").paginate(Bucket="plans", Prefix="one/")
    keys = [one["Key"] for page in pages for one in page.get("Contents", ())]
    return {key[4:]: client.get_object(Bucket="plans", Key=key)["Body"].read() for key in keys}


@pytest.mark.parametrize("is_new", [True, False])
def test_of_two_writes_at_once_the_first_counts_and_both_are_kept(tmp_path, client, is_new, capsys):
    a, b = tmp_path / "a", tmp_path / "b"
    if not is_new:
        settle(client, a, **{RESULT: "old"})
        settle(client, b)
    racing = Interrupted(client, "put_object", lambda: settle(client, a, **{RESULT: "from a"}))
    with show_log():
        settle(racing, b, **{RESULT: "from b"})
    settle(client, a)
    assert [(data / RESULT).read_text() for data in (a, b)] == ["from a"] * 2
    assert [path.read_text() for path in b.glob("results/.*.overruled")] == ["from b"]
    assert sorted(stored(client).values()) == [b"from a", b"from b"]
    assert "has another version" in capsys.readouterr().err


def test_rival_orders_are_an_error_once_and_sent_ones_are_never_replaced(tmp_path, client):
    a, b = tmp_path / "a", tmp_path / "b"
    racing = Interrupted(client, "put_object", lambda: settle(client, a, **{SENT: "from a"}))
    with pytest.raises(HeadraceError, match="different orders"):
        settle(racing, b, **{SENT: "from b"})
    settle(client, b)
    settle(client, a, **{SENT: "torn"})
    assert (stored(client)[SENT], (a / SENT).read_bytes()) == (b"from a", b"from a")
    assert b"from b" in stored(client).values()


def test_a_result_never_arrives_before_its_orders(tmp_path, client):
    later = "sent/2025-01-06_2.parquet"

    def step():
        assert stored(client) == {}
        write(tmp_path / later, "second")
        write(tmp_path / RESULT, "of the second")

    settle(Interrupted(client, "put_object", step), tmp_path, **{RESULT: "old", SENT: "first"})
    assert list(stored(client)) == [SENT]
    settle(client, tmp_path)
    assert stored(client) == {SENT: b"first", later: b"second", RESULT: b"of the second"}


def test_a_draft_that_another_has_just_written_is_not_deleted(tmp_path, client):
    a, b = tmp_path / "a", tmp_path / "b"
    settle(client, a, **{DRAFT: "old"})
    settle(client, b)
    (b / DRAFT).unlink()
    settle(Interrupted(client, "delete_object", lambda: settle(client, a, **{DRAFT: "newer"})), b)
    assert stored(client) == {DRAFT: b"newer"}
    (b / DRAFT).unlink()
    settle(Interrupted(client, "get_object", lambda: settle(client, b)), tmp_path / "c")
    assert (stored(client), (tmp_path / "c" / DRAFT).exists()) == ({}, False)
