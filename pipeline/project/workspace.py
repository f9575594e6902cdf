"""A folder of projects that share one Dagster instance. Light, because a query reads it too."""

import os
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import yaml

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.basics.text import decode, read_bytes

FILE = "headrace.yaml"
POSTGRES_URL, REDIS_URL = "HEADRACE_POSTGRES_URL", "HEADRACE_REDIS_URL"
# For each key: its type, the extra that it needs and a module of that, and its variable.
_KEYS = {
    "postgres": (bool, "postgres", "dagster_postgres", POSTGRES_URL),
    "celery": (bool, "celery", "dagster_celery", REDIS_URL),
    "store": (str, "s3", "boto3", None),
    "redeliver_seconds": (int, None, None, None),
}


@dataclass(frozen=True)
class Workspace:
    folder: Path
    postgres: bool = False
    celery: bool = False
    store: str | None = None
    redeliver_seconds: int = 900

    @property
    def projects(self) -> list[Path]:
        return sorted(path.parent for path in self.folder.glob("*/portfolio.yaml"))

    def require(self, *keys: str) -> None:
        """That what these settings need is there, if they are on."""
        for key in (key for key in keys if getattr(self, key)):
            _, extra, module, variable = _KEYS[key]
            if module and not find_spec(module):
                raise HeadraceError(
                    f"{self.folder / FILE}, {key}: in the clone, run pip install '.[{extra}]'"
                )
            if variable and not os.environ.get(variable):
                raise HeadraceError(f"{self.folder / FILE}, {key}: set the variable {variable}.")


def load_workspace(folder: Path) -> Workspace | None:
    """None if the folder is no workspace."""
    path = folder / FILE
    if not path.exists():
        return None
    try:
        tree = yaml.safe_load(text := decode(read_bytes(path, str(path), 10**6), str(path))) or {}
    except (yaml.YAMLError, ValueError, RecursionError):
        tree = None
    if not isinstance(tree, dict):
        raise HeadraceError(
            f"{path}: it cannot be read. Write key: value lines, or leave it empty."
        )
    node = yaml.compose(text, yaml.SafeLoader)
    written = [key.value for key, _ in node.value] if node and tree else []
    for key, value in tree.items():
        if written.count(key) > 1:
            raise HeadraceError(f"{path}, {key}: it is given twice. Remove one.")
        if key not in _KEYS:
            raise HeadraceError(f"{path}, {key}: unknown key. {suggest(str(key), _KEYS)}")
        if (
            type(value) is not _KEYS[key][0]
            or (key == "store" and not re.fullmatch(r"s3://[\w.-]+(/.*)?", str(value)))
            or (key == "redeliver_seconds" and tree[key] < 1)
        ):
            forms = {
                bool: "true or false",
                str: "s3://BUCKET/PREFIX",
                int: "a whole number above 0",
            }
            raise HeadraceError(
                f"{path}, {key}: this is not allowed. Write {forms[_KEYS[key][0]]}."
            )
    workspace = Workspace(folder.resolve(), **tree)
    if workspace.celery and not workspace.postgres:
        raise HeadraceError(f"{path}, celery: workers need a shared database. Add postgres: true.")
    return workspace


def workspace_of(project_folder: Path) -> Workspace | None:
    folder = project_folder.resolve()
    workspace = load_workspace(folder.parent)
    if workspace and not re.fullmatch(r"\w+", folder.name, re.ASCII):
        raise HeadraceError(
            f"{folder}: in a workspace, a project's name starts its asset keys. "
            "Rename it with letters, digits and _ only."
        )
    return workspace
