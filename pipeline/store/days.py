"""The data/ folder: a Parquet file per table and day.

A plan waits in drafts/, which no view reads, until it has passed the audit.
"""

from datetime import date
from pathlib import Path

import pandas as pd

from pipeline.day_plan import DayPlan
from pipeline.errors import HeadraceError
from pipeline.state import State
from pipeline.store.parquet import (
    nested,
    read_day,
    typed,
    unnested,
    write_day,
)
from pipeline.store.schema import INPUT_TABLES, RESULT_TABLES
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
        write_day(self.folder / RESULTS / "_schema.parquet", None, _result_cells({}))

    def write_input(self, table: str, day: date, frame: pd.DataFrame) -> None:
        arrays = typed(frame, [*INPUT_TABLES[table].columns, "lookahead"])
        write_day(self.path(table, day), day, arrays)

    def read_input(self, table: str, day: date, columns: list[str] | None = None) -> pd.DataFrame:
        if not self.has(table, day):
            raise HeadraceError(
                f"{self.path(table, day)}: not there yet. "
                "Materialise the assets upstream too, or use headrace run."
            )
        return read_day(self.path(table, day), columns).to_pandas(use_threads=False)

    def write_plan(self, table: str, plan: DayPlan) -> None:
        states = {
            "opening": plan.opening.model_dump_json(),
            "closing": plan.closing.model_dump_json(),
        }
        cells = _result_cells(plan.tables | {"states": pd.DataFrame([states])})
        write_day(self.path(table, plan.day), plan.day, cells)

    def read_plan(self, table: str, day: date) -> DayPlan:
        stored = read_day(self.path(table, day))
        tables = {name: unnested(stored[name]) for name in RESULT_TABLES if name != "states"}
        return DayPlan(day, tables, *self.read_states(table, day))

    def read_states(self, table: str, day: date) -> tuple[State, State]:
        """The opening and the closing one."""
        ((states,),) = read_day(self.path(table, day), ["states"])["states"].to_pylist()
        opening, closing = (
            State.model_validate_json(states[key]) for key in ("opening", "closing")
        )
        return opening, closing

    def discard_draft(self, day: date) -> None:
        self.path(DRAFTS, day).unlink(missing_ok=True)


def _result_cells(tables: dict[str, pd.DataFrame]) -> dict:
    return {
        name: nested(typed(tables.get(name), relation.columns))
        for name, relation in RESULT_TABLES.items()
    }
