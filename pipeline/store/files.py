"""Writes that a reader sees whole or not at all."""

import os
import uuid
from pathlib import Path

from pipeline.basics.errors import HeadraceError


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise HeadraceError(
            f"{path}: cannot be written ({error.strerror}). "
            "Free some space or check the folder's permissions, and run again."
        ) from None


def is_read_only(folder: Path) -> bool:
    """For a folder that is not there yet, whether it cannot be made."""
    return not os.access(next(p for p in (folder, *folder.parents) if p.exists()), os.W_OK)
