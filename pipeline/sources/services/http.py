"""One request, with a time-out, bounded retries, and no secret in any message."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import monotonic, sleep

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.portfolio.services import Connection
from pipeline.sources.services.budget import seconds_left

_SECRET_IN_ADDRESS = re.compile(r"(?i)(securityToken|apikey)=[^&\s\"']+")
_FIRST_PAUSE_SECONDS = 1.0
# Without Retry-After: the services count requests by the minute.
_THROTTLED_PAUSE_SECONDS = 60.0
# Keeps under ENTSO-E's 400 and Open-Meteo's 600 requests a minute.
_SPACING_SECONDS = 0.16
_NO_TIME = "There is no time to wait for it now. Try again later, or put a file in inputs/."


class ServiceError(HeadraceError):
    pass


class NoAnswer(ServiceError):
    """Unlike a refusal, it says nothing of what was asked: the next request would fare the same."""


def _hide_secrets(record: logging.LogRecord) -> bool:
    record.msg, record.args = _SECRET_IN_ADDRESS.sub(r"\1=***", record.getMessage()), None
    return True


# urllib3 logs whole addresses.
for _name in ("urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_name).addFilter(_hide_secrets)


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes


class Http:
    def __init__(
        self, name: str, connection: Connection, default_url: str, secret: str = ""
    ) -> None:
        self.name, self.secret = name, secret
        self._connection = connection
        self._base_url = connection.base_url or default_url
        self._next_at = 0.0

    def get(
        self,
        path: str,
        query: Mapping[str, str],
        is_final: Callable[[Reply], bool] = lambda reply: False,
    ) -> Reply:
        """Any reply but throttling and server errors, which are retried unless `is_final`."""
        import requests
        from urllib3.exceptions import HTTPError

        limits = self._connection
        for attempt in range(1, limits.attempts + 1):
            sleep(max(self._next_at - monotonic(), 0))
            if seconds_left() <= 0:
                raise self.error(f"it is not asked. {_NO_TIME}")
            self._next_at = monotonic() + _SPACING_SECONDS
            pause_seconds = min(_FIRST_PAUSE_SECONDS * 2 ** (attempt - 1), limits.max_wait_seconds)
            try:
                reply, asked_seconds = self._once(path, query)
            except (requests.RequestException, HTTPError) as error:
                # The exception's own text holds the address, and so the secret.
                problem, is_silent = f"no answer ({type(error).__name__})", True
            else:
                if (reply.status != 429 and reply.status < 500) or is_final(reply):
                    return reply
                problem, is_silent = f"HTTP {reply.status}", reply.status == 429
                if asked_seconds is not None:
                    pause_seconds = asked_seconds
                elif reply.status == 429:
                    pause_seconds = _THROTTLED_PAUSE_SECONDS
            if pause_seconds > limits.max_wait_seconds:
                raise self.error(
                    f"{problem}, and its rate limit asks for a wait of {pause_seconds:.0f} s. "
                    f"Try again then, or raise services.{self.name}.max_wait_seconds.",
                    is_silent,
                )
            if attempt < limits.attempts:
                if pause_seconds >= seconds_left():
                    raise self.error(f"{problem}. {_NO_TIME}", is_silent)
                log.info(f"{self.name}: {problem}; trying again in {pause_seconds:.0f} s")
                sleep(pause_seconds)
        raise self.error(
            f"{problem} after {limits.attempts} attempts. Check the network and try again later, "
            "or put a file in inputs/.",
            is_silent,
        )

    def _once(self, path: str, query: Mapping[str, str]) -> tuple[Reply, float | None]:
        from pipeline.sources.services.download import download

        seconds = min(self._connection.timeout_seconds, seconds_left())
        response, body = download(
            self._base_url + path, query, seconds, f"the reply of {self.name}"
        )
        if self.secret:
            body = body.replace(self.secret.encode(), b"***")
        return Reply(response.status_code, body), _seconds(response.headers.get("Retry-After"))

    def error(self, message: str, is_silent: bool = False) -> ServiceError:
        return (NoAnswer if is_silent else ServiceError)(
            f"{self.name} ({self._base_url}): {message}"
        )

    def refusal(self, reply: Reply, remedy: str, reason: str | None = None) -> ServiceError:
        said = reason or " ".join(reply.body[:300].decode(errors="replace").split())
        return self.error(f"refused with HTTP {reply.status} ({said}). {remedy}")


def _seconds(retry_after: str | None) -> float | None:
    try:
        if retry_after is None or retry_after.strip().isdigit():
            return None if retry_after is None else float(retry_after)
        return max((parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds(), 0)
    except (ValueError, TypeError):
        return None
