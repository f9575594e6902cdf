"""A project's stored data: its inputs, plans and backtests, and the small tables beside them."""

import hashlib
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pipeline.store.backtests import StoredBacktests
from pipeline.store.files import is_read_only, write_atomically
from pipeline.store.folder import RESULTS, SENT, SETTLEMENTS, VERSIONS, DataFolder
from pipeline.store.inputs import StoredInputs
from pipeline.store.parquet import (
    Damaged,
    nested,
    read_day,
    typed,
    write_day,
    write_rows,
)
from pipeline.store.plans import StoredPlans
from pipeline.store.renewals import StoredRenewals
from pipeline.store.schema import BACKTEST, INPUT_TABLES, SETTLEMENT_TABLES, STALE
from pipeline.store.sent import StoredSendings
from pipeline.store.version import mark_format


class Store(DataFolder):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.inputs, self.plans = StoredInputs(self), StoredPlans(self)
        self.backtests, self.sent = StoredBacktests(self), StoredSendings(self)
        self.renewals = StoredRenewals(self)

    def write_schemas(self) -> None:
        """A file without rows in each folder, so that views work before there are days."""
        mark_format(self.folder)
        for table, relation in INPUT_TABLES.items():
            arrays = typed(None, [*relation.columns, "lookahead"])
            write_day(self.folder / table / "_schema.parquet", None, arrays)
        for table in (RESULTS, VERSIONS, SENT):
            write_rows(self.folder / table / "_schema.parquet", typed(None, ["delivery_date"]))
        write_day(
            self.folder / SETTLEMENTS / "_schema.parquet", None, _settlement_cells(None, None)
        )
        write_day(self.folder / "backtest" / "_schema.parquet", None, typed(None, BACKTEST.columns))

        self.write_stale([], None)

    def write_settlement(
        self, day: date, by_interval: pd.DataFrame, figures: dict, digest: str, basis: str
    ) -> None:
        cells = _settlement_cells(pd.DataFrame([figures]), by_interval)
        cells["basis"] = pa.array([basis])
        write_day(self.path(SETTLEMENTS, day), day, cells, digest)

    def settlement_basis(self, day: date) -> str | None:
        with suppress(Damaged):
            stored = read_day(self.path(SETTLEMENTS, day), ["basis"])
            return stored[0][0].as_py() if stored.num_columns else None
        return None

    def settled_portfolio(self, day: date, version: int) -> str | None:
        """The copy that this version was settled under."""
        with suppress(Damaged):
            (row,) = read_day(self.path(SETTLEMENTS, day), ["settlements"])[0].to_pylist()[0]
            return row.get("portfolio") if row["version"] == version else None
        return None

    def keep_portfolio(self, content: bytes) -> str:
        """Returns the copy's name, from data/."""
        name = _copy_name(content)
        if not ((path := self.folder / name).exists() and path.read_bytes() == content):
            write_atomically(path, content)
        return name

    def read_portfolio(self, name: str, todays: bytes) -> bytes:
        """A copy is named after its content, so today's file may stand in for a damaged one."""
        if name == _copy_name(todays):
            return todays
        path = self.folder / name
        if not (path.exists() and name == _copy_name(content := path.read_bytes())):
            raise Damaged(
                path,
                "it is not the portfolio that was stored",
                "Restore it from a backup, or bid its days anew: headrace run --stale --rebid",
            )
        return content

    def write_stale(self, checked: list[date], rows: pd.DataFrame | None) -> None:
        """What was found of other days stays. A read-only project can be checked all the same."""
        path = self.folder / "stale" / "latest.parquet"
        if is_read_only(path.parent):
            return
        table = pa.table(typed(rows, ["delivery_date", *STALE.columns]))
        with suppress(Damaged):
            earlier, days = read_day(path), set(checked)
            others = pa.array(
                [d not in days for d in earlier["delivery_date"].to_pylist()], pa.bool_()
            )
            table = pa.concat_tables([earlier.filter(others), table])
            if table.equals(earlier):
                return
        write_rows(path, dict(zip(table.schema.names, table.columns, strict=True)))


def _copy_name(portfolio: bytes) -> str:
    return f"portfolios/{hashlib.sha256(portfolio).hexdigest()[:16]}.yaml"


def _settlement_cells(*frames: pd.DataFrame | None) -> dict[str, pa.Array]:
    tables = zip(SETTLEMENT_TABLES.items(), frames, strict=True)
    return {name: nested(typed(frame, relation.columns)) for (name, relation), frame in tables}
