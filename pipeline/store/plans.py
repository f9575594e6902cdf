"""A day's plans: drafts until they have passed the audit, the published one, and its versions."""

import hashlib
from contextlib import suppress
from datetime import date
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import pyarrow as pa

from pipeline.day.plan import DayPlan
from pipeline.day.state import Measurement, State
from pipeline.store.files import write_atomically
from pipeline.store.folder import CLEARED_DRAFTS, DRAFTS, RESULTS, VERSIONS, DataFolder
from pipeline.store.parquet import (
    Damaged,
    day_table,
    decoded,
    encoded,
    file_content,
    read_day,
)
from pipeline.store.plan_cells import (
    cells_of,
    outline_from_cells,
    plan_from_cells,
    states_from_cells,
    stored_tables,
)
from pipeline.store.read_back import require_faithful

# Rows of daily_results, by the digest of their whole file. Every step of a run asks for a day's
# stage. The file is read each time, so that a new or damaged one is seen, but decoded only once.
_RESULTS: dict[bytes, dict[str, Any]] = {}
_MOST_RESULTS = 1000


class StoredPlans:
    def __init__(self, data: DataFolder) -> None:
        self._data = data

    def write(self, table: str, plan: DayPlan, digest: str = "") -> None:
        write_atomically(self._data.path(table, plan.day), self._content(table, plan, digest))

    def _content(self, table: str, plan: DayPlan, digest: str = "") -> bytes:
        tables = stored_tables(plan)
        content = encoded(row := day_table(plan.day, cells_of(tables), digest))
        require_faithful(self._data.path(table, plan.day), content, row, tables)
        if table == RESULTS:
            _remember(content, row)
        return content

    def publish(self, plan: DayPlan, input_tables: list[str], twice: bool = False) -> DayPlan:
        """The version before is kept. The drafts of `input_tables` are published with it.

        `twice` keeps a copy among the versions at once, for what could not be made again.
        """
        day = plan.day
        plan = plan.with_result(version=self._set_aside(day) + 1)
        content = self._content(RESULTS, plan)
        for table in input_tables:
            if self._data.has(f"{DRAFTS}/{table}", day):
                self._data.path(f"{DRAFTS}/{table}", day).replace(self._data.path(table, day))
        write_atomically(self._data.path(RESULTS, day), content)
        if twice:
            self._set_aside(day)
        draft = DRAFTS if plan.result["stage"] == "bid" else CLEARED_DRAFTS
        self._data.path(draft, day).unlink(missing_ok=True)
        return plan

    def _set_aside(self, day: date) -> int:
        """Copies the published version to the others. Returns the highest number that is taken."""
        path, taken = self._data.path(RESULTS, day), self._count_versions(day)
        if not path.exists():
            return taken
        try:
            number = _result(read_day(path))["version"]
            kept = self._version_path(day, number)
        except Damaged:
            number = taken + 1
            kept = self._version_path(day, number).with_suffix(".damaged")
        content = path.read_bytes()
        if not (kept.exists() and kept.read_bytes() == content):
            write_atomically(kept, content)
        return max(number, taken)

    def _version_path(self, day: date, number: int) -> Path:
        return self._data.folder / VERSIONS / f"{day}_{number}.parquet"

    def _count_versions(self, day: date) -> int:
        paths = (self._version_path(day, number) for number in count(1))
        return len(
            list(takewhile(lambda p: p.exists() or p.with_suffix(".damaged").exists(), paths))
        )

    def version(self, day: date, number: int) -> DayPlan:
        """One that is no longer the published one."""
        return plan_from_cells(day, read_day(self._version_path(day, number)))

    def newest_intact(self, day: date) -> DayPlan | None:
        """Among the versions that were set aside."""
        for number in reversed(self._copies(day)):
            with suppress(Damaged):
                return self.version(day, number)
        return None

    def lost_copies(self, day: date) -> list[Path]:
        """The damaged ones after the newest that is whole."""
        whole = self.newest_intact(day)
        last = whole.result["version"] if whole else 0
        return [self._version_path(day, number) for number in self._copies(day) if number > last]

    def _copies(self, day: date) -> list[int]:
        start, end, names = f"{day}_", ".parquet", []
        with suppress(OSError):
            names = [path.name for path in (self._data.folder / VERSIONS).iterdir()]
        own = (name for name in names if name.startswith(start) and name.endswith(end))
        return sorted(int(name[len(start) : -len(end)]) for name in own)

    def restore(self, plan: DayPlan) -> None:
        """Publishes a version again under its own number, in place of a damaged or lost one."""
        self._set_aside(plan.day)
        self.write(RESULTS, plan)

    def first_provenance(self, day: date) -> list[dict[str, Any]]:
        """Of the earliest version that can be read."""
        paths = [self._version_path(day, n + 1) for n in range(self._count_versions(day))]
        for path in (*paths, self._data.path(RESULTS, day)):
            with suppress(Damaged):
                return read_day(path, ["provenance"])["provenance"].to_pylist()[0]
        return []

    def result(self, day: date) -> dict[str, Any]:
        content = file_content(path := self._data.path(RESULTS, day))
        known = _RESULTS.get(hashlib.sha256(content).digest())
        return dict(known or _remember(content, decoded(content, path, ["daily_results"])))

    def closing_state(self, day: date, known_s: int | None = None) -> State:
        """Of the latest version, or of the latest that applied by `known_s`."""
        columns = ["daily_results", "states", "measured_state"]
        stored = read_day(self._data.path(RESULTS, day), columns)
        number = _result(stored)["version"]
        while (
            known_s
            and number > 1
            and (result := _result(stored))["stage"] == "replanned"
            and result["as_of_utc"].timestamp() > known_s
        ):
            number -= 1
            # A lost version leaves the next best knowledge.
            with suppress(Damaged):
                stored = read_day(self._version_path(day, number), columns)
        return states_from_cells(stored)[1]

    def read(self, table: str, day: date) -> DayPlan:
        return plan_from_cells(day, read_day(self._data.path(table, day)))

    def outline(self, day: date) -> DayPlan:
        """Enough of the published plan to tell whether it is stale or due, and quicker to read."""
        stored = read_day(self._data.path(RESULTS, day))
        return outline_from_cells(day, stored, ("daily_results", "provenance"))

    def states(self, table: str, day: date) -> tuple[State, State, list[Measurement]]:
        """The opening and the closing one, and what was measured of the first."""
        return states_from_cells(
            read_day(self._data.path(table, day), ["states", "measured_state"])
        )

    def discard_draft(self, day: date, keep_bid: bool = False) -> None:
        for table in (CLEARED_DRAFTS,) if keep_bid else (CLEARED_DRAFTS, DRAFTS):
            self._data.path(table, day).unlink(missing_ok=True)


def _remember(content: bytes, stored: pa.Table) -> dict[str, Any]:
    if len(_RESULTS) >= _MOST_RESULTS:
        _RESULTS.clear()
    _RESULTS[hashlib.sha256(content).digest()] = result = _result(stored)
    return result


def _result(stored: pa.Table) -> dict[str, Any]:
    return stored["daily_results"].to_pylist()[0][0]
