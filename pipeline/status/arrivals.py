"""Notices that input files have come or changed."""

import hashlib
import time
from pathlib import Path

from pipeline.sources.folder import input_names

# A file touched more recently than this may be half copied.
_SETTLE_SECONDS = 5


def inputs_fingerprint(project_folder: Path) -> str | None:
    """None while a file is still being written."""
    digest = hashlib.sha256()
    folder = project_folder / "inputs"
    for path in map(folder.joinpath, input_names(folder)):
        try:
            status = path.stat()
        except FileNotFoundError:
            continue
        if 0 <= time.time() - status.st_mtime < _SETTLE_SECONDS:
            return None
        digest.update(f"{path} {status.st_size} {status.st_mtime_ns}\n".encode())
    return digest.hexdigest()
