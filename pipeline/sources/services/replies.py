"""Raw replies, kept under replies/ by what was asked and for which delivery days."""

import hashlib
import json
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from pipeline.store.files import write_atomically

_NAME = re.compile(r"([\d-]{10})_([\d-]{10})_(\d{8}T[\d.]+Z)_\d+of(\d+)\.\w+")


@dataclass(frozen=True)
class KeptReply:
    first: date
    last: date
    fetched: datetime
    pages: tuple[Path, ...]


class Shelf:
    """The replies to one query, oldest first."""

    def __init__(self, project_folder: Path, service: str, query: dict[str, str]) -> None:
        self._query = json.dumps(query, sort_keys=True, indent=1).encode()
        digest = hashlib.sha256(self._query).hexdigest()[:12]
        self._folder = project_folder / "replies" / service / digest
        pages = defaultdict(list)
        for path in sorted(self._folder.glob("*of*")):
            if match := _NAME.fullmatch(path.name):
                pages[match.groups()].append(path)
        # A reply that was cut short while its pages were written does not count.
        self.replies = sorted(
            (
                KeptReply(
                    date.fromisoformat(first),
                    date.fromisoformat(last),
                    datetime.fromisoformat(at),
                    tuple(paths),
                )
                for (first, last, at, count), paths in pages.items()
                if len(paths) == int(count)
            ),
            key=lambda reply: reply.fetched,
        )

    def for_day(self, day: date, last: date | None = None) -> list[KeptReply]:
        """Not those that reach the day only as look-ahead: its own forecast will be newer."""
        return [
            reply for reply in self.replies if reply.first <= (last or day) and day <= reply.last
        ]

    def keep(self, first: date, last: date, pages: list[bytes], ending: str) -> None:
        now = datetime.now(UTC)
        stem = f"{first}_{last}_{now:%Y%m%dT%H%M%S.%f}Z"
        paths = [
            self._folder / f"{stem}_{n + 1:03d}of{len(pages)}.{ending}" for n in range(len(pages))
        ]
        write_atomically(self._folder / "query.json", self._query)
        for path, page in zip(paths, pages, strict=True):
            write_atomically(path, page)
        self.replies.append(KeptReply(first, last, now, tuple(paths)))
