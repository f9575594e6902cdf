"""The Dagster instance of a project, or of its workspace: its folder and its settings."""

from pathlib import Path
from typing import Any

import yaml

from pipeline.project.workspace import POSTGRES_URL, Workspace, load_workspace, workspace_of
from pipeline.store.files import write_atomically

SETTINGS_FILE = "dagster.yaml"
_COMMON = """\
# Headrace writes this file only if it is missing or damaged.
# Whatever it says, telemetry is off and sensors use threads.
telemetry:
  enabled: false

# So that no sensor holds up the gate's alert.
sensors:
  use_threads: true

# No sign-up form on the first visit.
nux:
  enabled: false

# Headrace's messages are in each run's event log; there is no other output to keep.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# A day starts from the day before, so a project's runs wait for each other.
concurrency:
  runs:
"""
_ALONE = "    max_concurrent_runs: 1\n"
_SHARED = """\
    max_concurrent_runs: 8
    tag_concurrency_limits:
      - {key: dagster/code_location, value: {applyLimitPerUniqueValue: true}, limit: 1}
"""
_POSTGRES = f"""
storage:
  postgres:
    postgres_url: {{env: {POSTGRES_URL}}}
"""
# Dagster refuses a file that has a section beside its older form.
_OLDER_FORMS = {
    "concurrency": {"run_queue", "run_coordinator"},
    "storage": {"run_storage", "event_log_storage", "schedule_storage"},
}
# More than a project has sensors. Threads are started only when all others are busy.
_SENSOR_THREADS_PER_PROJECT = 8


def settings_of(folder: Path) -> Workspace | None:
    """`folder` is a project, or a workspace itself."""
    return load_workspace(folder) or workspace_of(folder)


def instance_folder(folder: Path) -> Path:
    workspace = settings_of(folder)
    home = ((workspace.folder if workspace else folder) / ".dagster").resolve()
    if workspace:
        workspace.require("postgres", "celery")
        # A folder of its own, so that the switch takes effect and loses no history.
        home = home / "postgres" if workspace.postgres else home
    if not (home / SETTINGS_FILE).exists():
        write_atomically(home / SETTINGS_FILE, _default_text(workspace).encode())
    return home


def overriding_settings(folder: Path) -> dict[str, Any]:
    """The sections that dagster.yaml lacks, and those that are not left to it.

    The file is the user's, and may be from an earlier version, so it is not rewritten.
    Raises ValueError or YAMLError if it is damaged.
    """
    workspace = settings_of(folder)
    written = _written_settings(folder)
    lacking = {
        key: section
        for key, section in yaml.safe_load(_default_text(workspace)).items()
        if not written.get(key) and not written.keys() & _OLDER_FORMS.get(key, set())
    }
    projects = max(len(workspace.projects), 1) if workspace else 1
    threads = {"use_threads": True, "num_workers": _SENSOR_THREADS_PER_PROJECT * projects}
    return lacking | {
        "telemetry": {"enabled": False},
        "sensors": (written.get("sensors") or {}) | threads,
    }


def names_storage(folder: Path) -> bool:
    """Whether the user has chosen where Dagster keeps its history."""
    chosen = _written_settings(folder).keys() | overriding_settings(folder).keys()
    return bool(chosen & {"storage", "instance_class", *_OLDER_FORMS["storage"]})


def _written_settings(folder: Path) -> dict[str, Any]:
    written = yaml.safe_load((instance_folder(folder) / SETTINGS_FILE).read_text(encoding="utf-8"))
    if not isinstance(written, dict) or not isinstance(written.get("sensors") or {}, dict):
        raise ValueError("it holds no settings")
    return written


def _default_text(workspace: Workspace | None) -> str:
    return _COMMON + ((_SHARED + _POSTGRES * workspace.postgres) if workspace else _ALONE)
