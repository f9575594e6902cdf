"""The Dagster instance of a project, or of its workspace."""

from pathlib import Path

from pipeline.project.workspace import POSTGRES_URL, Workspace, load_workspace, workspace_of
from pipeline.store.files import write_atomically

_COMMON = """
telemetry:
  enabled: false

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
    if not (home / "dagster.yaml").exists():
        text = "# Headrace writes this file only if it is missing." + _COMMON
        text += (_SHARED + _POSTGRES * workspace.postgres) if workspace else _ALONE
        write_atomically(home / "dagster.yaml", text.encode())
    return home
