"""Tells a webhook. Its address is a secret, so it comes from the environment and is never shown."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from pipeline.basics.log import log
from pipeline.portfolio.services import safe_address

VARIABLE = "HEADRACE_WEBHOOK_URL"
_TIMEOUT_SECONDS = 10


def alert(project_folder: Path, event: str, message: str) -> bool:
    """False if it should be tried again."""
    if not (address := os.environ.get(VARIABLE)):
        return True
    import requests

    name = project_folder.resolve().name
    body = {"text": f"Headrace, {name}: {message}", "project": name, "event": event}
    try:
        parts = urlsplit(address)
        safe_address(f"{parts.scheme}://{parts.netloc}")
        reply = requests.post(address, json=body, timeout=_TIMEOUT_SECONDS, allow_redirects=False)
        problem = f"HTTP {reply.status_code}" if reply.status_code >= 300 else None
    except requests.RequestException as error:
        problem = type(error).__name__
    except ValueError:
        problem = "it must be https, or http on this machine, with no login"
    if problem:
        log.warning(f"The webhook in {VARIABLE} was not told ({problem}). Check that address.")
    return problem is None
