"""The data/ folder: a Parquet file per table and day.

A plan waits in drafts/, which no view reads, until it has passed the audit. So do new inputs for
a day that is published already, so that a failed run leaves that day as it was.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline.basics.errors import HeadraceError
from pipeline.day.plan import DayPlan
from pipeline.day.state import Measurement, State
from pipeline.store.files import write_atomically
from pipeline.store.parquet import (
    DIGEST_KEY,
    Damaged,
    nested,
    read_day,
    typed,
    write_day,
    write_rows,
)
from pipeline.store.plan_cells import plan_cells, plan_from_cells, states_from_cells
from pipeline.store.schema import BACKTEST, INPUT_TABLES, SETTLEMENT_TABLES, STALE
from pipeline.store.version import check_format, mark_format

RESULTS, VERSIONS, SETTLEMENTS = "results", "versions", "settlements"
DRAFTS, CLEARED_DRAFTS = "drafts", "drafts/cleared"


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
        for table in (RESULTS, VERSIONS):
            write_rows(self.folder / table / "_schema.parquet", typed(None, ["delivery_date"]))
        write_day(
            self.folder / SETTLEMENTS / "_schema.parquet", None, _settlement_cells(None, None)
        )
        write_day(self.folder / "backtest" / "_schema.parquet", None, typed(None, BACKTEST.columns))

        self.write_stale([], None)

    def write_input(self, table: str, day: date, frame: pd.DataFrame, digest: str = "") -> None:
        arrays = typed(frame, [*INPUT_TABLES[table].columns, "lookahead"])
        folder = f"{DRAFTS}/{table}" if self.has(RESULTS, day) else table
        self.path(f"{DRAFTS}/{table}", day).unlink(missing_ok=True)
        write_day(self.path(folder, day), day, arrays, digest)

    def _input_path(self, table: str, day: date, published: bool) -> Path | None:
        folders = (table,) if published else (f"{DRAFTS}/{table}", table)
        return next((self.path(own, day) for own in folders if self.has(own, day)), None)

    def has_input(self, table: str, day: date) -> bool:
        return self._input_path(table, day, published=False) is not None

    def read_input(self, table: str, day: date, published: bool = False) -> pd.DataFrame:
        """The newest, or those of the published plan."""
        if path := self._input_path(table, day, published):
            return read_day(path).to_pandas(use_threads=False)
        raise HeadraceError(
            f"{self.path(table, day)}: not there yet. "
            "Materialise the assets upstream too, or use headrace run."
        )

    def digest(self, table: str, day: date) -> str | None:
        """None for a file that is missing or damaged, which is then made again."""
        try:
            return read_day(self.path(table, day)).schema.metadata[DIGEST_KEY].decode()
        except Damaged:
            return None

    def origin(self, table: str, day: date, published: bool) -> tuple[str, str] | None:
        """An input's digest and sources: of the newest, or of the published plan's."""
        if not (path := self._input_path(table, day, published)):
            return None
        stored = read_day(path, ["source"])
        sources = sorted(filter(None, stored["source"].unique().to_pylist()))
        return stored.schema.metadata[DIGEST_KEY].decode(), ", ".join(sources)

    def write_plan(self, table: str, plan: DayPlan, digest: str = "") -> None:
        write_day(self.path(table, plan.day), plan.day, plan_cells(plan), digest)

    def publish(self, plan: DayPlan) -> None:
        """The version before is kept. A bid brings its inputs along; a later stage, the prices."""
        day, is_bid = plan.day, plan.result["stage"] == "bid"
        number = 1
        if self.has(RESULTS, day):
            try:
                number = _result(read_day(self.path(RESULTS, day)))["version"] + 1
                kept = self.folder / VERSIONS / f"{day}_{number - 1}.parquet"
            except Damaged:
                number = 2 + len(list((self.folder / VERSIONS).glob(f"{day}_*")))
                kept = self.folder / VERSIONS / f"{day}_{number - 1}.damaged"
            write_atomically(kept, self.path(RESULTS, day).read_bytes())
        for table in INPUT_TABLES if is_bid else ["prices"]:
            if self.has(f"{DRAFTS}/{table}", day):
                self.path(f"{DRAFTS}/{table}", day).replace(self.path(table, day))
        self.write_plan(RESULTS, plan.with_result(version=number))
        self.path(DRAFTS if is_bid else CLEARED_DRAFTS, day).unlink(missing_ok=True)

    def read_result(self, day: date) -> dict[str, Any]:
        return _result(read_day(self.path(RESULTS, day), ["daily_results"]))

    def closing_state(self, day: date, known_s: int | None = None) -> State:
        """Of the latest version, or of the latest that applied by `known_s`."""
        columns = ["daily_results", "states", "measured_state"]
        stored = read_day(self.path(RESULTS, day), columns)
        while (
            known_s
            and (result := _result(stored))["stage"] == "replanned"
            and result["as_of_utc"].timestamp() > known_s
        ):
            stored = read_day(
                self.folder / VERSIONS / f"{day}_{result['version'] - 1}.parquet", columns
            )
        return states_from_cells(stored)[1]

    def write_settlement(
        self, day: date, by_interval: pd.DataFrame, figures: dict, digest: str
    ) -> None:
        cells = _settlement_cells(pd.DataFrame([figures]), by_interval)
        write_day(self.path(SETTLEMENTS, day), day, cells, digest)

    def keep_portfolio(self, content: bytes) -> str:
        """Returns the copy's name, from data/."""
        name = f"portfolios/{hashlib.sha256(content).hexdigest()[:16]}.yaml"
        if not (self.folder / name).exists():
            write_atomically(self.folder / name, content)
        return name

    def write_backtest(self, rows: pd.DataFrame, part: str | None = None) -> None:
        """A `part` is one strategy's, and waits among the drafts for the others."""
        name = f"{DRAFTS}/backtest/{part}" if part else "backtest/latest"
        write_rows(
            self.folder / f"{name}.parquet", typed(rows, ["delivery_date", *BACKTEST.columns])
        )

    def read_backtest(self, parts: list[str]) -> pd.DataFrame:
        paths = (self.folder / DRAFTS / "backtest" / f"{part}.parquet" for part in parts)
        return pa.concat_tables(map(read_day, paths)).to_pandas()

    def write_stale(self, checked: list[date], rows: pd.DataFrame | None) -> None:
        """What was found of other days stays."""
        path = self.folder / "stale" / "latest.parquet"
        table = pa.table(typed(rows, ["delivery_date", *STALE.columns]))
        with suppress(Damaged):
            earlier, days = read_day(path), set(checked)
            others = pa.array(
                [d not in days for d in earlier["delivery_date"].to_pylist()], pa.bool_()
            )
            table = pa.concat_tables([earlier.filter(others), table])
        write_rows(path, dict(zip(table.schema.names, table.columns, strict=True)))

    def damaged_files(self, day: date) -> list[Path]:
        return _damaged(
            self.path(t, day) for t in (RESULTS, *INPUT_TABLES, SETTLEMENTS) if self.has(t, day)
        )

    def damaged_versions(self) -> list[Path]:
        return _damaged(sorted((self.folder / VERSIONS).glob("[0-9]*.parquet")))

    def read_plan(self, table: str, day: date) -> DayPlan:
        return plan_from_cells(day, read_day(self.path(table, day)))

    def read_states(self, table: str, day: date) -> tuple[State, State, list[Measurement]]:
        """The opening and the closing one, and what was measured of the first."""
        return states_from_cells(read_day(self.path(table, day), ["states", "measured_state"]))

    def discard_draft(self, day: date, keep_bid: bool = False) -> None:
        for table in (CLEARED_DRAFTS,) if keep_bid else (CLEARED_DRAFTS, DRAFTS):
            self.path(table, day).unlink(missing_ok=True)


def _damaged(paths: Iterable[Path]) -> list[Path]:
    found = []
    for path in paths:
        try:
            read_day(path)
        except Damaged:
            found.append(path)
    return found


def _result(stored: pa.Table) -> dict[str, Any]:
    return stored["daily_results"].to_pylist()[0][0]


def _settlement_cells(*frames: pd.DataFrame | None) -> dict[str, pa.Array]:
    tables = zip(SETTLEMENT_TABLES.items(), frames, strict=True)
    return {name: nested(typed(frame, relation.columns)) for (name, relation), frame in tables}
