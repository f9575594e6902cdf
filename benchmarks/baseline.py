"""The earlier commit that the working tree is timed against."""

import compileall
import io
import subprocess
import sys
import zipfile
from pathlib import Path

COMMIT = "634f33d"
WORKING_TREE = Path(__file__).parents[1]


def baseline_source(folder: Path) -> Path:
    """Unpacks the commit into `folder`, compiled. It runs on the working tree's libraries."""
    command = ["git", "-C", str(WORKING_TREE), "archive", "--format=zip", COMMIT]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        sys.exit(
            f"This benchmark needs git, and commit {COMMIT} in the history of {WORKING_TREE}. "
            "In a shallow clone, run `git fetch --unshallow`."
        )
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    compile_source(folder)
    return folder.resolve()


def compile_source(source: Path) -> None:
    """As an installation does, so that no timed run pays for it."""
    for package in ("assets", "headrace", "pipeline"):
        compileall.compile_dir(source / package, quiet=1)
