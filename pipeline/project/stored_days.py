"""Reads from a project's results which clock its days were made on."""

from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pipeline.basics.timeline import ONE_DAY, midnight_s
from pipeline.portfolio.clocks import StoredDays
from pipeline.portfolio.portfolio import Portfolio
from pipeline.store.folder import RESULTS
from pipeline.store.parquet import Damaged, read_day
from pipeline.store.store import Store

# The row of provenance that a day has if it was bid under the auction's own gate.
GATE_ORIGIN = "gate"


class _Record(NamedTuple):
    span_s: tuple[int, int]
    has_gate: bool


def with_stored_days(portfolio: Portfolio, data_folder: Path) -> Portfolio:
    """A stored day keeps its hours. After a local day, only market.day_timezone changes them."""
    clocks, market = portfolio.clocks, portfolio.market
    has_other_gate, has_other_day = (
        clocks.gate != clocks.noon and "gate_closure" not in market.model_fields_set,
        clocks.day_timezone() != market.timezone,
    )
    if not (has_other_gate or has_other_day):
        return portfolio
    records = _records(Store(data_folder), market.first_day)
    local_days = [
        day
        for day, record in records.items()
        if _span_s(day, market.timezone) == record.span_s != _span_s(day, clocks.day_timezone())
    ]
    local_until = max(local_days, default=date.min)
    other_days = [
        day
        for day, record in records.items()
        if day < local_until and record.span_s != _span_s(day, market.timezone)
    ]
    local_from = max(other_days) + ONE_DAY if other_days else date.min
    if market.day_timezone is None and local_until == max(records, default=None):
        local_until = date.max
    noon_gate = [day for day, record in records.items() if has_other_gate and not record.has_gate]
    return portfolio.with_stored_days(StoredDays(local_from, local_until, frozenset(noon_gate)))


def _span_s(day: date, timezone: str) -> tuple[int, int]:
    return midnight_s(day, timezone), midnight_s(day + ONE_DAY, timezone)


def _records(store: Store, first_day: date) -> dict[date, _Record]:
    records = {}
    for day in (day for day in store.days() if day >= first_day):
        # A damaged day is reported where it is used.
        with suppress(Damaged, OSError):
            path = store.path(RESULTS, day)
            records[day] = _record(path, path.stat().st_mtime_ns)
    return records


@lru_cache(maxsize=20_000)
def _record(path: Path, changed_ns: int) -> _Record:
    """Every asset and sensor opens the project, so a file is read once for each `changed_ns`."""
    (row,) = read_day(path, ["positions", "provenance"]).to_pylist()
    starts_s = [int(interval["start_utc"].timestamp()) for interval in row["positions"]]
    return _Record(
        (min(starts_s), max(starts_s) + 60 * row["positions"][0]["minutes"]),
        any(entry["origin"] == GATE_ORIGIN for entry in row["provenance"]),
    )
