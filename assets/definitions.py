"""The code location, for the project in $HEADRACE_PROJECT or in the working directory.

With neither, as in a fresh checkout, it is the hybrid example in ./demo.
"""

import os
from pathlib import Path

import dagster as dg

from assets.location import project_definitions
from pipeline.examples.create import create_project


def _project_folder() -> Path:
    if named := os.environ.get("HEADRACE_PROJECT"):
        return Path(named)
    if Path("portfolio.yaml").exists():
        return Path.cwd()
    if not Path("demo/portfolio.yaml").exists():
        create_project(Path("demo"), "hybrid")
    return Path("demo")


@dg.definitions
def defs() -> dg.Definitions:
    return project_definitions(_project_folder())
