"""Keeps data/ and a prefix of an S3-compatible store alike. The store is the record.

Steps and views work on the local copy. An index remembers how each file stood when the two last
agreed, which tells who has changed it since.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipeline.basics.errors import HeadraceError
from pipeline.store.files import write_atomically

# What each machine makes for itself.
_LOCAL = (".", "_schema.", "views.sha256", "stale")


def mirror(data: Path, address: str) -> None:
    """`address` is s3://BUCKET/PREFIX/."""
    import boto3
    from botocore.exceptions import BotoCoreError, ClientError

    data.mkdir(exist_ok=True)
    try:
        with FileLock(data / ".bucket.lock"):
            _Mirror(boto3.client("s3"), address, data).settle()
    except (BotoCoreError, ClientError) as error:
        raise HeadraceError(
            f"{address}: {error}. Check the bucket, AWS_ENDPOINT_URL and the credentials. "
            "Local files are kept, and are sent by the next command."
        ) from None


class _Mirror:
    def __init__(self, client: Any, address: str, data: Path) -> None:
        self._client, self._address, self._data = client, address, data
        self._bucket, self._prefix = address.removeprefix("s3://").split("/", 1)
        self._agreed: dict[str, list] = {}
        with suppress(OSError, ValueError, KeyError):
            self._agreed = json.loads((data / ".bucket.json").read_bytes())[address]

    def settle(self) -> None:
        pages = self._client.get_paginator("list_objects_v2").paginate(
            Bucket=self._bucket, Prefix=self._prefix
        )
        remote = {
            o["Key"].removeprefix(self._prefix): o["ETag"]
            for page in pages
            for o in page.get("Contents", ())
        }
        local = (path.relative_to(self._data).as_posix() for path in self._data.rglob("*.*"))
        names = {name for name in (*remote, *local) if _is_kept(name)}
        try:
            # A day's results come after what they rest on, and its drafts go last.
            for name in sorted(
                names, key=lambda n: (n.startswith("drafts/"), n.startswith("results/"), n)
            ):
                self._settle(name, remote.get(name))
        finally:
            index = {name: agreed for name, agreed in self._agreed.items() if name in names}
            write_atomically(
                self._data / ".bucket.json", json.dumps({self._address: index}).encode()
            )

    def _settle(self, name: str, tag: str | None) -> None:
        path, place = self._data / name, {"Bucket": self._bucket, "Key": self._prefix + name}
        known_tag, known_stamp = self._agreed.get(name, (None, None))
        stamp, is_draft = _stamp(path), name.startswith("drafts/")
        if tag and (tag != known_tag or not (stamp or is_draft)):
            reply = self._client.get_object(**place)
            content = reply["Body"].read()
            if stamp and stamp != known_stamp and not is_draft and path.read_bytes() != content:
                path.replace(path.with_name(f".{path.name}.{stamp}.overruled"))
            write_atomically(path, content)
            self._agreed[name] = [reply["ETag"], _stamp(path)]
        elif is_draft and not stamp:
            self._client.delete_object(**place)
        elif is_draft and not tag and stamp == known_stamp:
            path.unlink()
        elif stamp and (not tag or stamp != known_stamp):
            self._agreed[name] = [
                self._client.put_object(Body=path.read_bytes(), **place)["ETag"],
                stamp,
            ]


def _is_kept(name: str) -> bool:
    """Also keeps a key from leading out of data/."""
    return all(part and not part.startswith(_LOCAL) for part in name.split("/"))


def _stamp(path: Path) -> str | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return f"{status.st_size}-{status.st_mtime_ns}"
