"""The version of the stored format."""

import json
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.store.files import write_atomically

FORMAT = 1


def require_known_format(stored_format: int, path: Path) -> None:
    if stored_format > FORMAT:
        raise HeadraceError(
            f"{path}: stored in format {stored_format}, and this version reads up to {FORMAT}. "
            "Upgrade Headrace."
        )


def check_format(data_folder: Path) -> None:
    marker = data_folder / "format.json"
    if marker.exists():
        try:
            stored_format = int(json.loads(marker.read_bytes())["format"])
        except (ValueError, LookupError, TypeError, OSError):
            raise HeadraceError(f"{marker}: damaged. Delete it, and run again.") from None
        require_known_format(stored_format, marker)


def mark_format(data_folder: Path) -> None:
    write_atomically(data_folder / "format.json", json.dumps({"format": FORMAT}).encode())
