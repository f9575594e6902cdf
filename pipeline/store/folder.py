"""The data/ folder: a Parquet file per table and day. No view reads drafts/."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from pipeline.store.parquet import (
    DIGEST_KEY,
    Damaged,
    read_day,
)
from pipeline.store.schema import INPUT_TABLES
from pipeline.store.version import check_format

RESULTS, VERSIONS, SETTLEMENTS, SENT = "results", "versions", "settlements", "sent"
DRAFTS, CLEARED_DRAFTS = "drafts", "drafts/cleared"


class DataFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        check_format(folder)

    def path(self, table: str, day: date) -> Path:
        return self.folder / table / f"{day}.parquet"

    def has(self, table: str, day: date) -> bool:
        return self.path(table, day).exists()

    def days(self, table: str = RESULTS) -> list[date]:
        paths = (self.folder / table).glob("????-??-??.parquet")
        return sorted(date.fromisoformat(path.stem) for path in paths)

    def digest(self, table: str, day: date) -> str | None:
        """None for a file that is missing or damaged, which is then made again."""
        try:
            return read_day(self.path(table, day)).schema.metadata[DIGEST_KEY].decode()
        except Damaged:
            return None

    def damaged_files(self, day: date) -> list[Path]:
        return _damaged(
            self.path(t, day) for t in (RESULTS, *INPUT_TABLES, SETTLEMENTS) if self.has(t, day)
        )

    def damaged_versions(self) -> list[Path]:
        """And records of sent orders. Neither can be made again."""
        folders = (self.folder / VERSIONS, self.folder / SENT)
        return _damaged(sorted(path for one in folders for path in one.glob("[0-9]*.parquet")))

    def is_intact(self, day: date) -> bool:
        """Whether the day has a result that can be read."""
        return self.has(RESULTS, day) and not _damaged([self.path(RESULTS, day)])


def _damaged(paths: Iterable[Path]) -> list[Path]:
    damaged = []
    for path in paths:
        try:
            read_day(path)
        except Damaged:
            damaged.append(path)
    return damaged
