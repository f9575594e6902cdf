"""What the auction accepted and what was traded after it, from inputs/trades/."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.text import read_bytes
from pipeline.basics.timeline import Timeline
from pipeline.day.facts import Trades
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.folder import files_with_rules
from pipeline.sources.limits import MAX_FILE_BYTES
from pipeline.sources.reading import file_tables
from pipeline.sources.tables.records import Records
from pipeline.sources.trade_rows import trade_rows


class _Trade(NamedTuple):
    start_s: float
    end_s: float
    sale_mw: float
    price_eur_mwh: float
    traded_s: float
    id: str
    is_auction: bool
    is_unclear: bool
    source: str
    place: str

    @property
    def terms(self) -> tuple[float, ...]:
        return self.start_s, self.end_s, self.sale_mw, self.price_eur_mwh

    def error(self, message: str) -> HeadraceError:
        return HeadraceError(f"{self.source}, {self.place}: {message}")


class TradeBook:
    """Rows are weighed against each other by day, so that a fault of one day stops no other."""

    def __init__(self, tables: list[pd.DataFrame]) -> None:
        """`tables` are those of `trade_rows`, in the order of their files."""
        rows = pd.concat(tables) if tables else pd.DataFrame(columns=_Trade._fields)
        self._columns = [rows[field].to_numpy() for field in _Trade._fields]
        self._starts_s = rows["start_s"].to_numpy(float)
        self._ends_s = np.fmax(rows["end_s"].to_numpy(float), self._starts_s + 1)
        self._warned: set[str] = set()

    def of_day(self, timeline: Timeline, known_s: float | None = None) -> Trades:
        """With `known_s`, without the intraday trades that were made later."""
        edges_s = timeline.edges_s[: timeline.kept + 1]
        rows = np.flatnonzero((self._starts_s < edges_s[-1]) & (self._ends_s > edges_s[0]))
        trades = list(map(_Trade, *(column[rows].tolist() for column in self._columns)))
        accepted_mw = self._accepted_mw([one for one in trades if one.is_auction], timeline)
        intraday = [one for one in trades if not one.is_auction]
        auction_files = [one.source for one in trades if one.is_auction][-1:]
        intraday_files = sorted({one.source for one in intraday})
        _require_clear_times(intraday)
        named = self._once_by_id([one for one in intraday if one.id])
        intraday = named + self._once_by_terms(intraday, named)
        intraday = [one for one in intraday if known_s is None or not one.traded_s > known_s]
        if not intraday:
            return Trades(accepted_mw, auction_files=auction_files)
        powers_mw = _powers_mw(intraday, timeline)
        revenue_eur = timeline.hours * np.array([one.price_eur_mwh for one in intraday]) @ powers_mw
        intraday_mw = _rounded(powers_mw.sum(axis=0))
        return Trades(
            accepted_mw, intraday_mw, _rounded(revenue_eur), auction_files, intraday_files
        )

    def _accepted_mw(self, trades: list[_Trade], timeline: Timeline) -> list[float]:
        if not trades:
            return []
        by_file = defaultdict(list)
        for one in trades:
            end_s = one.start_s + 60 * timeline.minutes if np.isnan(one.end_s) else one.end_s
            by_file[one.source].append(one._replace(end_s=end_s))
        *earlier, last = by_file
        _require_clear_times(by_file[last])
        for one in trades:
            is_inside = (one.start_s - timeline.edges_s[0]) % (60 * timeline.minutes)
            if one.source == last and np.isnan(one.end_s) and is_inside:
                raise one.error(
                    f"{timeline.shown(int(one.start_s))} does not start an interval of "
                    f"{timeline.minutes} minutes. Give each row's minutes or end."
                )
        _require_whole_day(by_file[last], timeline)
        accepted_mw = _powers_mw(by_file[last], timeline).sum(axis=0)
        for source in earlier:
            if abs(_powers_mw(by_file[source], timeline).sum(axis=0) - accepted_mw).max() > 1e-6:
                self._warn(
                    f"{last} and {source} differ in the auction of {timeline.day}. {last} is "
                    "used, because its name sorts later. Rows that add up belong in one file."
                )
        return _rounded(accepted_mw)

    def _once_by_id(self, trades: list[_Trade]) -> list[_Trade]:
        """A trade may have a row for each of its intervals. The last file's rows count."""
        by_id: dict[str, dict[str, dict[float, _Trade]]] = defaultdict(lambda: defaultdict(dict))
        for one in trades:
            first = by_id[one.id][one.source].setdefault(one.start_s, one)
            if first.terms != one.terms:
                raise one.error(
                    f"the id {one.id} is that of another trade, in {first.place}. "
                    "Keep one, or give each its own id."
                )
        counted: list[_Trade] = []
        for by_file in by_id.values():
            *earlier, last = by_file.values()
            one = next(iter(last.values()))
            for rows in earlier:
                other = next(iter(rows.values()))
                if not rows.keys() & last.keys():
                    raise one.error(
                        f"the id {one.id} is that of a trade for another time, in {other.source}, "
                        f"{other.place}. Keep one, or give each its own id."
                    )
                if {row.terms for row in rows.values()} != {row.terms for row in last.values()}:
                    self._warn(
                        f"{one.source} and {other.source} differ in the trade {one.id}. "
                        f"{one.source} is used, because its name sorts later."
                    )
            counted += last.values()
        return counted

    def _once_by_terms(self, trades: list[_Trade], named: list[_Trade]) -> list[_Trade]:
        """Those without an id: each as often as any one file has it, less its copies in `named`."""
        untimed = {one.terms for one in trades if np.isnan(one.traded_s)}

        def identity(one: _Trade) -> tuple[float, ...]:
            # To the minute, since a spreadsheet drops the seconds.
            return one.terms if one.terms in untimed else (*one.terms, one.traded_s // 60)

        alike = defaultdict(list)
        for one in trades:
            alike[identity(one)].append(one)
        with_id, counted = Counter(map(identity, named)), []
        for key, copies in alike.items():
            if not (unnamed := [one for one in copies if not one.id]):
                continue
            per_file = Counter(one.source for one in copies)
            count = max(max(per_file[one.source] for one in unnamed) - with_id[key], 0)
            counted += unnamed[::-1][:count]
            if count < len(unnamed):
                self._warn(
                    f"{' and '.join(per_file)} hold identical intraday trades, which count once. "
                    "Add a column id, so that separate trades can be told from copies."
                )
        return counted

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)


def read_trades(project_folder: Path, portfolio: Portfolio) -> TradeBook:
    tables = []
    for file in files_with_rules(project_folder, portfolio, "trades"):
        raw = read_bytes(file.path, file.label, MAX_FILE_BYTES)
        if not (in_file := file_tables(raw, file.label, file.options)):
            log.warning(f"{file.label}: it is empty. Export it again, or remove it.")
        for table in in_file:
            records = Records(table, file.options, portfolio.market.timezone)
            if len(table.places):
                tables.append(trade_rows(records))
            for note in table.notes:
                log.warning(f"{file.label}: {note}.")
    return TradeBook(tables)


def _require_clear_times(trades: list[_Trade]) -> None:
    for one in trades:
        if one.is_unclear:
            raise one.error(
                "the clock shows this time twice on that day, and the rows do not tell which is "
                "meant. Write the times with their offset, like 2025-10-26T02:00+01:00."
            )


def _require_whole_day(trades: list[_Trade], timeline: Timeline) -> None:
    reached_s = int(timeline.edges_s[0])
    for one in sorted(trades, key=lambda one: one.start_s):
        if one.start_s <= reached_s:
            reached_s = max(reached_s, int(one.end_s))
    if reached_s < timeline.edges_s[timeline.kept]:
        raise HeadraceError(
            f"{trades[0].source}: the auction of {timeline.day} has no row for "
            f"{timeline.shown(reached_s)}. Give every interval one, with 0 where nothing was "
            f"accepted, and minutes or end if a row does not last {timeline.minutes} minutes."
        )


def _powers_mw(trades: list[_Trade], timeline: Timeline) -> np.ndarray:
    """By trade and interval: its energy there, as a mean power."""
    edges_s = timeline.edges_s[: timeline.kept + 1]
    start_s, end_s, sale_mw = np.array([one.terms[:3] for one in trades]).T[:, :, None]
    overlap_s = np.minimum(end_s, edges_s[1:]) - np.maximum(start_s, edges_s[:-1])
    return sale_mw * overlap_s.clip(min=0) / (60 * timeline.minutes)


def _rounded(values: np.ndarray) -> list[float]:
    return (values.round(9) + 0.0).tolist()
