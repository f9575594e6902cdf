"""A folder of the cache. What cannot be read or written is done without."""

import hashlib
import json
import os
import shutil
import time
import uuid
import zlib
import zoneinfo
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import tzdata  # type: ignore[import-untyped]

FORMAT = 1
# For each topic. A what-if, or a day under an older portfolio, may read the files in another way.
_FOLDERS_KEPT = 3
_INDEX, _PARTIAL = "index", ".tmp"
_ABANDONED_SECONDS = 3600


def _code_digest() -> str:
    """Of all that reads and forecasts. The package's version stays the same between releases."""
    libraries = np.__version__, pd.__version__, pa.__version__, tzdata.IANA_VERSION
    zones = [path.stat().st_mtime_ns for path in map(Path, zoneinfo.TZPATH) if path.is_dir()]
    digest = hashlib.sha256(repr((libraries, zones)).encode())
    for package in ("basics", "forecast", "portfolio", "sources"):
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


# Taken now, as a server outlives an upgrade of its files.
_CODE = _code_digest()


class CacheFolder:
    def __init__(self, project_folder: Path, topic: str, context: object = None) -> None:
        """`context` is all that the contents depend on, besides the code and their own keys."""
        digest = hashlib.sha256(repr((_CODE, context)).encode()).hexdigest()[:24]
        # The dot keeps it out of a bucket.
        self.path = project_folder / "data" / ".cache" / f"{topic}-{FORMAT}-{digest}"
        self._topic = topic

    def index_stamp(self) -> tuple[int, ...] | None:
        """Changes whenever the index is written."""
        with suppress(OSError):
            status = (self.path / _INDEX).stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return None

    def read_index(self) -> dict[str, Any]:
        with suppress(OSError):
            os.utime(self.path)
        # zlib's checksum tells a damaged one.
        with suppress(OSError, zlib.error, ValueError):
            return json.loads(zlib.decompress((self.path / _INDEX).read_bytes()))
        return {}

    def write_index(self, index: dict[str, Any]) -> bool:
        if not self.write(_INDEX, zlib.compress(json.dumps(index).encode(), 1)):
            return False
        with suppress(OSError):
            others = set(self.path.parent.glob(f"{self._topic}-*")) - {self.path}
            for path in sorted(others, key=os.path.getmtime, reverse=True)[_FOLDERS_KEPT - 1 :]:
                shutil.rmtree(path, ignore_errors=True)
        return True

    def write(self, name: str, content: bytes) -> bool:
        """Without waiting for the disk: whatever is read back is checked."""
        partial = self.path / f"{uuid.uuid4().hex}{_PARTIAL}"
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            partial.replace(self.path / name)
        except OSError:
            with suppress(OSError):
                partial.unlink()
            return False
        return True

    def keep_only(self, names: set[str]) -> None:
        """And the index, and what another process is still writing."""
        kept = names | {_INDEX}
        with suppress(OSError):
            for path in [path for path in self.path.iterdir() if path.name not in kept]:
                age_s = time.time() - path.stat().st_mtime
                if path.suffix != _PARTIAL or age_s > _ABANDONED_SECONDS:
                    path.unlink(missing_ok=True)
