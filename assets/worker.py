"""Dagster's Celery app, set so that a step outlives its worker. `headrace worker` starts it."""

import os
from pathlib import Path

from dagster_celery.app import app

from pipeline.project.workspace import REDIS_URL, load_workspace

_workspace = load_workspace(Path(os.environ["HEADRACE_WORKSPACE"]))
assert _workspace is not None

app.conf.update(
    broker_url=os.environ[REDIS_URL],
    result_backend=os.environ[REDIS_URL],
    # A step is safe to run twice, so it leaves the queue only when it is done.
    task_acks_late=True,
    task_reject_on_worker_lost=True,
    worker_prefetch_multiplier=1,
    broker_transport_options={"visibility_timeout": _workspace.redeliver_seconds},
)
