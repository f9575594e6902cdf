"""A second name for a folder whose own name Dagster would misread.

It looks for dagster.yaml with a glob, and puts the paths of its databases into URLs unescaped.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.basics.errors import HeadraceError

_MISREAD = set("[*?%")


@contextmanager
def plain_path(folder: Path) -> Iterator[Path]:
    """The folder itself, or a link to it that lasts as long as the block."""
    if not _MISREAD & set(str(folder)):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="headrace-") as private:
        link = Path(private) / "dagster"
        try:
            link.symlink_to(folder, target_is_directory=True)
        except OSError as error:
            raise _no_link(folder, link, str(error.strerror)) from None
        if _MISREAD & set(str(link)):
            raise _no_link(folder, link, "its path has one too")
        yield link


def _no_link(folder: Path, link: Path, reason: str) -> HeadraceError:
    return HeadraceError(
        f"{folder}: Dagster cannot use a path with [, *, ? or %, and a link in "
        f"{link.parents[1]} cannot stand in ({reason}). Rename the folder, or set TMPDIR."
    )
