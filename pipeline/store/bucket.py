"""Keeps data/ and a prefix of an S3-compatible store alike. The store is the record.

Steps and views work on the local copy. An index remembers how each file stood when the two last
agreed, which tells who has changed it since. Every write is on condition that the store still
holds what was last seen of it, so of two machines that race, the second finds out.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.store.files import is_read_only, write_atomically

# What each machine makes for itself.
_LOCAL = (".", "_schema.", "views.sha256", "stale")
_DRAFTS, _RESULTS, _WRITTEN_ONCE = "drafts/", "results/", "sent/"
# Another machine has written or deleted the object since it was seen, or is doing so now.
_RACE_CODES = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey", "404")
_MOST_RACES = 5
# Sensors bring the copy up to date, and their tick is a minute.
_TIMEOUT_SECONDS, _ATTEMPTS = 10, 3


def mirror(data: Path, address: str) -> None:
    """`address` is s3://BUCKET/PREFIX/."""
    if is_read_only(data):
        log.warning(f"{data}: it is read-only, so it may be behind {address}.")
        return
    import boto3
    from botocore.config import Config
    from botocore.exceptions import BotoCoreError, ClientError

    limits = Config(
        connect_timeout=_TIMEOUT_SECONDS,
        read_timeout=_TIMEOUT_SECONDS,
        retries={"mode": "standard", "total_max_attempts": _ATTEMPTS},
    )
    data.mkdir(exist_ok=True)
    try:
        with FileLock(data / ".bucket.lock"):
            # Sensors run on threads, which cannot share boto3's default session.
            Mirror(boto3.Session().client("s3", config=limits), address, data).settle()
    except (BotoCoreError, ClientError) as error:
        raise HeadraceError(
            f"{address}: {error}. Check the bucket, AWS_ENDPOINT_URL and the credentials, and that "
            "the store has conditional writes. Local files are kept, and are sent by the next "
            "command."
        ) from None


class Mirror:
    def __init__(self, client: Any, address: str, data: Path) -> None:
        self._client, self._address, self._data = client, address, data
        self._bucket, self._prefix = address.removeprefix("s3://").split("/", 1)
        self._agreed: dict[str, list] = {}
        self._rival_orders: list[str] = []
        with suppress(OSError, ValueError, KeyError):
            self._agreed = json.loads((data / ".bucket.json").read_bytes())[address]

    def settle(self) -> None:
        # Noted first: a result that a step writes later may rest on files that are not listed.
        results = {name: _stamp(self._data / name) for name in self._local(f"{_RESULTS}*.*")}
        remote = self._remote()
        names = {name for name in (*remote, *self._local("**/*.*")) if _is_kept(name)}
        try:
            # A day's results come after what they rest on, and its drafts go last.
            for name in sorted(
                names, key=lambda n: (n.startswith(_DRAFTS), n.startswith(_RESULTS), n)
            ):
                if not name.startswith(_RESULTS) or _stamp(self._data / name) == results.get(name):
                    self._settle_despite_races(name, remote.get(name))
        finally:
            index = {name: agreed for name, agreed in self._agreed.items() if name in names}
            write_atomically(
                self._data / ".bucket.json", json.dumps({self._address: index}).encode()
            )
        if self._rival_orders:
            raise HeadraceError(
                f"{' '.join(self._rival_orders)} Two machines have written different orders: "
                "check which of them the exchange has."
            )

    def _local(self, pattern: str) -> list[str]:
        return [path.relative_to(self._data).as_posix() for path in self._data.glob(pattern)]

    def _remote(self, start: str = "") -> dict[str, str]:
        """The tag of each object whose name has this start."""
        pages = self._client.get_paginator("list_objects_v2").paginate(
            Bucket=self._bucket, Prefix=self._prefix + start
        )
        return {
            o["Key"].removeprefix(self._prefix): o["ETag"]
            for page in pages
            for o in page.get("Contents", ())
        }

    def _place(self, name: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._prefix + name}

    def _settle_despite_races(self, name: str, tag: str | None) -> None:
        for _ in range(_MOST_RACES):
            try:
                return self._settle(name, tag)
            except self._client.exceptions.ClientError as error:
                if error.response["Error"]["Code"] not in _RACE_CODES:
                    raise
            tag = self._remote(name).get(name)
        raise HeadraceError(
            f"{self._address}{name}: another machine keeps changing it. Stop the other run, and "
            "run again. The local file is kept."
        )

    def _settle(self, name: str, tag: str | None) -> None:
        path = self._data / name
        known_tag, known_stamp = self._agreed.get(name, (None, None))
        stamp, is_draft = _stamp(path), name.startswith(_DRAFTS)
        is_tampered = name.startswith(_WRITTEN_ONCE) and stamp != known_stamp
        if tag and (tag != known_tag or is_tampered or not (stamp or is_draft)):
            self._download(name)
        elif is_draft and not stamp:
            if tag:
                self._delete(name, tag)
        elif is_draft and not tag and stamp == known_stamp:
            path.unlink()
        elif stamp and (not tag or stamp != known_stamp):
            condition = {"IfMatch": tag} if tag else {"IfNoneMatch": "*"}
            reply = self._client.put_object(
                Body=path.read_bytes(), **self._place(name), **condition
            )
            self._agreed[name] = [reply["ETag"], stamp]

    def _download(self, name: str) -> None:
        path, reply = self._data / name, self._client.get_object(**self._place(name))
        content = reply["Body"].read()
        # Looked at only now, as a step may have written it meanwhile.
        is_changed = _stamp(path) not in (None, self._agreed.get(name, (None, None))[1])
        if is_changed and not name.startswith(_DRAFTS) and (own := path.read_bytes()) != content:
            self._keep_overruled(name, own)
        write_atomically(path, content)
        self._agreed[name] = [reply["ETag"], _stamp(path)]

    def _keep_overruled(self, name: str, content: bytes) -> None:
        """In the store too, because data/ may be deleted at any time."""
        path = self._data / name
        kept = path.with_name(f".{path.name}.{hashlib.sha256(content).hexdigest()[:16]}.overruled")
        write_atomically(kept, content)
        # Its name holds its digest, so this can replace nothing else.
        self._client.put_object(
            Body=content, **self._place(kept.relative_to(self._data).as_posix())
        )
        message = (
            f"{path}: {self._address} has another version, which now counts. "
            f"This one is kept as {kept.name}, here and there."
        )
        if name.startswith(_WRITTEN_ONCE) and name not in self._agreed:
            self._rival_orders.append(message)
        else:
            log.warning(message)

    def _delete(self, name: str, tag: str) -> None:
        try:
            self._client.delete_object(**self._place(name), IfMatch=tag)
        except self._client.exceptions.ClientError as error:
            if error.response["Error"]["Code"] != "NotImplemented":
                raise
            # Some stores have conditional writes but not deletes. A draft can be made again.
            self._client.delete_object(**self._place(name))


def _is_kept(name: str) -> bool:
    """Also keeps a key from leading out of data/."""
    return all(part and not part.startswith(_LOCAL) for part in name.split("/"))


def _stamp(path: Path) -> str | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return f"{status.st_size}-{status.st_mtime_ns}"
