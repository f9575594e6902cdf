"""One kind of input, day by day."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.basics.columns import Columns, frame_of
from pipeline.basics.log import log
from pipeline.basics.timeline import Timeline, local_time
from pipeline.portfolio.history import first_names
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.sources.layers import Layer
from pipeline.sources.origins import Origins
from pipeline.sources.pieces import piece_columns
from pipeline.sources.plain_window import plain_window
from pipeline.sources.window import MissingValues, Window, cut_window, repeated, resolved

_BEFORE_THE_GATE = ("wind", "solar", "inflows", "series", "price_forecasts")
_FALLBACK_DAYS = 7


class Feed:
    def __init__(
        self,
        project_folder: Path,
        portfolio: Portfolio,
        kind: str,
        connections: Mapping[ServiceName, Connection] | None = None,
        as_of_s: int | None = None,
    ) -> None:
        """`connections` replace those in the portfolio, and `as_of_s` the gate."""
        self._as_of_s = as_of_s
        self.kind, self.portfolio = kind, portfolio
        self.origins = Origins(project_folder, portfolio, kind, connections or {})
        self._warned: set[tuple[str, str]] = set()

    @property
    def names(self) -> list[str]:
        return list(self.origins.files)

    @property
    def gives_power(self) -> bool:
        return any(
            layer.quantity == "power" for layers in self.origins.files.values() for layer in layers
        )

    @property
    def given_names(self) -> list[str]:
        return [name for name, layers in self.origins.files.items() if layers]

    def known_s(self, day: date) -> float:
        """The last moment whose news the day may use. The auction's prices have their own rule."""
        if self.kind in _BEFORE_THE_GATE and (self.portfolio.forecasts or self._as_of_s):
            return self._as_of_s or self.portfolio.clocks.known_by_s(day)
        return np.inf

    def window(self, name: str, day: date, lookahead: bool = True, fallback: bool = True) -> Window:
        """Raises MissingValues unless the day is whole."""
        rules, timeline = self.portfolio.inputs.of(self.kind), self.portfolio.timeline(day)
        timeline = timeline if lookahead else replace(timeline, count=timeline.kept)
        layers = self.origins.of_day(name, day)
        if plain := plain_window(layers, timeline.edges_s, self.known_s(day)):
            return plain
        try:
            window = cut_window(layers, timeline, rules.fill, self.kind, name, self.known_s(day))
        except MissingValues:
            earlier = self._stand_in(name, timeline) if fallback and self.may_fall_back else None
            if earlier is None:
                raise
            window = cut_window(
                [*layers, earlier], timeline, rules.fill, self.kind, name, self.known_s(day)
            )
        self.warn_of_overruled(window, day)
        return window

    def warn_of_overruled(self, window: Window, day: date) -> None:
        for winner, loser in sorted(window.overruled - self._warned):
            log.warning(
                f"{winner} and {loser} differ, first on {day}. "
                f"{winner} is used, because its name sorts later."
            )
        self._warned |= window.overruled

    @property
    def may_fall_back(self) -> bool:
        """Prices never do: a late day is forecast instead."""
        return self.portfolio.inputs.of(self.kind).fallback and self.kind in _BEFORE_THE_GATE[:-1]

    def _stand_in(self, name: str, timeline: Timeline) -> Layer | None:
        """The latest whole day before, repeated."""
        for back in range(1, _FALLBACK_DAYS + 1):
            day = timeline.day - timedelta(back)
            earlier = Timeline.of_day(day, timeline.timezone, timeline.minutes)
            with suppress(MissingValues):
                window = cut_window(
                    self.origins.of_day(name, day),
                    earlier,
                    None,
                    self.kind,
                    name,
                    self.known_s(timeline.day),
                )
                return repeated(window, earlier, timeline)
        return None

    def touches(self, name: str, day: date) -> bool:
        """Whether any value of the day is known."""
        edges_s = self.portfolio.timeline(day).edges_s[[0, self.portfolio.timeline(day).kept]]
        return bool(
            len(resolved(self.origins.of_day(name, day), edges_s, known_s=self.known_s(day)).rows)
        )

    def has_own_values(self, day: date) -> bool:
        """Whole, and not by filling alone."""
        try:
            return all(
                not self.window(n, day, False, False).rows["filled"].all() for n in self.names
            )
        except MissingValues:
            return False

    def was_asked(self, name: str, day: date) -> bool:
        return any(subscription.has_reply(day) for subscription in self.origins.subscriptions[name])

    def has_service(self, name: str) -> bool:
        return bool(self.origins.subscriptions[name])

    def digest(self, day: date, names: list[str] | None = None) -> str:
        """Of the day's own values, whichever source they came from."""
        digest = hashlib.sha256()
        earliest, unbuilt = first_names(self.portfolio), self.portfolio.not_built(day)
        for name in sorted(set(names or self.names) - unbuilt, key=lambda n: earliest.get(n, n)):
            rows = self.window(name, day, lookahead=False).rows
            values = np.array([rows["value"], rows["probability"], rows["height_m"]])
            for part in (rows["start_s"], rows["end_s"], np.nan_to_num(values).round(9)):
                digest.update(part.tobytes())
        return digest.hexdigest()[:16]

    def pieces(
        self, day: date, names: list[str] | None = None, lookahead: bool = True
    ) -> pd.DataFrame:
        """Every series over the day's horizon. No row is longer than a market interval."""
        return frame_of(self.piece_columns(day, names, lookahead))

    def piece_columns(
        self, day: date, names: list[str] | None = None, lookahead: bool = True
    ) -> Columns:
        pieces = piece_columns(
            {name: self.window(name, day, lookahead) for name in names or self.names}
        )
        if filled := dict.fromkeys(pieces["name"][pieces["filled"]]):
            log.warning(f"{day}: gaps in {self.kind} are filled for {', '.join(filled)}.")
        return pieces

    def known_pieces(
        self, span: Timeline, names: list[str] | None = None, for_day: date | None = None
    ) -> pd.DataFrame:
        """Whatever there is over a span, which may be long. Gaps stay open."""
        windows = {
            name: self.known_window(name, span, for_day)
            for name in (self.names if names is None else names)
        }
        return frame_of(piece_columns(windows))

    def known_window(self, name: str, span: Timeline, for_day: date | None = None) -> Window:
        edges_s, known_s = span.edges_s, self.known_s(for_day) if for_day else np.inf
        last = local_time(edges_s[-1] - 1, span.timezone).date()
        window = resolved(self.origins.of_span(name, span.day, last), edges_s, known_s=known_s)
        inside = (window.rows["start_s"] >= edges_s[0]) & (window.rows["end_s"] <= edges_s[-1])
        return replace(window, rows=window.rows.compress(inside))
