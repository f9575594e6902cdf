"""The data/ folder: a Parquet file per table and day.

A plan waits in drafts/, which no view reads, until it has passed the audit. So do new inputs for
a day that is published already, so that a failed run leaves that day as it was.
"""

from datetime import date
from pathlib import Path

import pandas as pd

from pipeline.day_plan import DayPlan
from pipeline.errors import HeadraceError
from pipeline.state import Measurement, State
from pipeline.store.parquet import (
    DIGEST_KEY,
    read_day,
    typed,
    write_day,
)
from pipeline.store.plan_cells import cells_of, plan_cells, plan_from_cells, states_from_cells
from pipeline.store.schema import INPUT_TABLES
from pipeline.store.version import check_format, mark_format

RESULTS, DRAFTS = "results", "drafts"


class Store:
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

    def write_schemas(self) -> None:
        """A file without rows in each folder, so that views work before there are days."""
        mark_format(self.folder)
        for table, relation in INPUT_TABLES.items():
            arrays = typed(None, [*relation.columns, "lookahead"])
            write_day(self.folder / table / "_schema.parquet", None, arrays)
        write_day(self.folder / RESULTS / "_schema.parquet", None, cells_of({}))

    def write_input(self, table: str, day: date, frame: pd.DataFrame, digest: str = "") -> None:
        arrays = typed(frame, [*INPUT_TABLES[table].columns, "lookahead"])
        folder = f"{DRAFTS}/{table}" if self.has(RESULTS, day) else table
        self.path(f"{DRAFTS}/{table}", day).unlink(missing_ok=True)
        write_day(self.path(folder, day), day, arrays, digest)

    def read_input(self, table: str, day: date, published: bool = False) -> pd.DataFrame:
        """The newest, or those of the published plan."""
        for folder in (table,) if published else (f"{DRAFTS}/{table}", table):
            if self.has(folder, day):
                return read_day(self.path(folder, day)).to_pandas(use_threads=False)
        raise HeadraceError(
            f"{self.path(table, day)}: not there yet. "
            "Materialise the assets upstream too, or use headrace run."
        )

    def digest(self, table: str, day: date) -> str | None:
        if not self.has(table, day):
            return None
        return read_day(self.path(table, day), []).schema.metadata.get(DIGEST_KEY, b"").decode()

    def write_plan(self, table: str, plan: DayPlan) -> None:
        write_day(self.path(table, plan.day), plan.day, plan_cells(plan))

    def publish(self, plan: DayPlan) -> None:
        for table in INPUT_TABLES:
            if self.has(f"{DRAFTS}/{table}", plan.day):
                self.path(f"{DRAFTS}/{table}", plan.day).replace(self.path(table, plan.day))
        self.write_plan(RESULTS, plan)
        self.discard_draft(plan.day)

    def read_plan(self, table: str, day: date) -> DayPlan:
        return plan_from_cells(day, read_day(self.path(table, day)))

    def read_states(self, table: str, day: date) -> tuple[State, State, list[Measurement]]:
        """The opening and the closing one, and what was measured of the first."""
        return states_from_cells(read_day(self.path(table, day), ["states", "measured_state"]))

    def discard_draft(self, day: date) -> None:
        self.path(DRAFTS, day).unlink(missing_ok=True)
