"""One kind of input, day by day."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.basics.log import log
from pipeline.basics.timeline import Timeline, days_between, from_seconds, local_time
from pipeline.portfolio.history import first_names
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.sources.folder import file_layers
from pipeline.sources.layers import FILE, ROW, Layer
from pipeline.sources.services.http import ServiceError
from pipeline.sources.services.subscription import CLIENTS, Subscription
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
        self.kind, self._portfolio = kind, portfolio
        self._files = file_layers(project_folder, portfolio, kind)
        self._nothing = {name: self._unbuilt(name) for name in self._files}
        self._warned: set[tuple[str, str]] = set()
        self._subscriptions: dict[str, list[Subscription]] = {name: [] for name in self._files}
        for preference, rule in enumerate(portfolio.inputs.of(kind).services):
            connection = (connections or {}).get(rule.service, portfolio.connection(rule.service))
            client = CLIENTS[rule.service](portfolio, kind, rule, connection)
            self._subscriptions[client.target].append(
                Subscription(project_folder, client, preference)
            )

    @property
    def names(self) -> list[str]:
        return list(self._files)

    @property
    def gives_power(self) -> bool:
        return any(layer.quantity == "power" for own in self._files.values() for layer in own)

    @property
    def given_names(self) -> list[str]:
        return [name for name, layers in self._files.items() if layers]

    def known_s(self, day: date) -> float:
        """The last moment whose news the day may use. The auction's prices have their own rule."""
        if self.kind in _BEFORE_THE_GATE and (self._portfolio.forecasts or self._as_of_s):
            return self._as_of_s or self._portfolio.clocks.known_by_s(day)
        return np.inf

    def window(self, name: str, day: date, lookahead: bool = True, fallback: bool = True) -> Window:
        """Raises MissingValues unless the day is whole."""
        rules, timeline = self._portfolio.inputs.of(self.kind), self._portfolio.timeline(day)
        timeline = timeline if lookahead else replace(timeline, count=timeline.kept)
        layers = self._layers(name, day)
        try:
            window = cut_window(layers, timeline, rules.fill, self.kind, name, self.known_s(day))
        except MissingValues:
            earlier = self._stand_in(name, timeline) if fallback and self.may_fall_back else None
            if earlier is None:
                raise
            window = cut_window(
                [*layers, earlier], timeline, rules.fill, self.kind, name, self.known_s(day)
            )
        for winner, loser in sorted(window.overruled - self._warned):
            log.warning(
                f"{winner} and {loser} differ, first on {day}. "
                f"{winner} is used, because its name sorts later."
            )
        self._warned |= window.overruled
        return window

    @property
    def may_fall_back(self) -> bool:
        """Prices never do: a late day is forecast instead."""
        return self._portfolio.inputs.of(self.kind).fallback and self.kind in _BEFORE_THE_GATE[:-1]

    def _stand_in(self, name: str, timeline: Timeline) -> Layer | None:
        """The latest whole day before, repeated."""
        for back in range(1, _FALLBACK_DAYS + 1):
            day = timeline.day - timedelta(back)
            own = Timeline.of_day(day, timeline.timezone, timeline.minutes)
            with suppress(MissingValues):
                window = cut_window(
                    self._layers(name, day), own, None, self.kind, name, self.known_s(timeline.day)
                )
                return repeated(window, own, timeline)
        return None

    def touches(self, name: str, day: date) -> bool:
        """Whether any value of the day is known."""
        edges_s = self._portfolio.timeline(day).edges_s[[0, self._portfolio.timeline(day).kept]]
        return bool(len(resolved(self._layers(name, day), edges_s, known_s=self.known_s(day)).rows))

    def has_own_values(self, day: date) -> bool:
        """Whole, and not by filling alone."""
        try:
            return all(
                not self.window(n, day, False, False).rows["filled"].all() for n in self.names
            )
        except MissingValues:
            return False

    def was_asked(self, name: str, day: date) -> bool:
        return any(subscription.has_reply(day) for subscription in self._subscriptions[name])

    def has_service(self, name: str) -> bool:
        return bool(self._subscriptions[name])

    def fetch(self, days: list[date], again: bool = False, past_holes: bool = False) -> None:
        """Asks the services, in order, for the days that files and kept replies leave open."""
        for name, subscriptions in self._subscriptions.items():
            for subscription in subscriptions:
                afresh = again and subscription is subscriptions[0]
                open_days = [day for day in days if self._is_open(name, day, subscription, afresh)]
                try:
                    for batch in subscription.batches(open_days):
                        subscription.ask(batch)
                        # Days run in order, so those after a hole are of no use yet.
                        if subscription is subscriptions[-1] and not (
                            past_holes or self._whole(name, batch[-1])
                        ):
                            break
                except ServiceError as error:
                    covered = all(
                        self._whole(name, day) and subscription.has_reply(day) for day in open_days
                    )
                    if (
                        subscription is subscriptions[-1]
                        and not covered
                        and not self._portfolio.inputs.of(self.kind).fallback
                    ):
                        raise
                    instead = "An earlier reply is used" if covered else "What comes next is tried"
                    log.warning(f"{error} {instead}.")

    def _is_open(self, name: str, day: date, subscription: Subscription, afresh: bool) -> bool:
        layers = self._files[name] if afresh else self._layers(name, day)
        try:
            cut_window(
                layers, self._portfolio.timeline(day), None, self.kind, name, self.known_s(day)
            )
        except MissingValues:
            # Filling a gap is no reason not to ask, but is one not to ask twice.
            return afresh or not (subscription.has_reply(day) and self._whole(name, day))
        return False

    def _whole(self, name: str, day: date) -> bool:
        try:
            self.window(name, day, fallback=False)
        except MissingValues:
            return False
        return True

    def _layers(self, name: str, day: date) -> list[Layer]:
        kept = [layer for one in self._subscriptions[name] for layer in one.layers(day)]
        return kept + self._files[name] + self._nothing[name]

    def _unbuilt(self, name: str) -> list[Layer]:
        """A farm needs no forecast before it is commissioned."""
        first = self._portfolio.commissioned.get(name)
        if first is None or self.kind not in ("wind", "solar"):
            return []
        days = days_between(self._portfolio.market.first_day, first)
        edges_s = [self._portfolio.clocks.day_start_s(day) for day in days]
        if len(edges_s) < 2:
            return []
        rows = np.zeros(len(edges_s) - 1, ROW)
        rows["start_s"], rows["end_s"] = edges_s[:-1], edges_s[1:]
        for unknown in ("probability", "issued_s", "height_m"):
            rows[unknown] = np.nan
        return [Layer("not commissioned", "power", rows, FILE + 1)]

    def digest(self, day: date, names: list[str] | None = None) -> str:
        """Of the day's own values, whichever source they came from."""
        digest = hashlib.sha256()
        earliest, unbuilt = first_names(self._portfolio), self._portfolio.not_built(day)
        for name in sorted(set(names or self.names) - unbuilt, key=lambda n: earliest.get(n, n)):
            rows = self.window(name, day, lookahead=False).rows
            for field in ("start_s", "end_s", "value", "probability", "height_m"):
                digest.update(np.nan_to_num(rows[field]).round(9).tobytes())
        return digest.hexdigest()[:16]

    def pieces(
        self, day: date, names: list[str] | None = None, lookahead: bool = True
    ) -> pd.DataFrame:
        """Every series over the day's horizon. No row is longer than a market interval."""
        frame = _frame({name: self.window(name, day, lookahead) for name in names or self.names})
        if frame["filled"].any():
            filled = frame["name"][frame["filled"]].unique()
            log.warning(f"{day}: gaps in {self.kind} are filled for {', '.join(filled)}.")
        return frame

    def known_pieces(
        self, span: Timeline, names: list[str] | None = None, for_day: date | None = None
    ) -> pd.DataFrame:
        """Whatever there is over a span, which may be long. Gaps stay open."""
        parts, edges_s = {}, span.edges_s
        last = local_time(edges_s[-1] - 1, span.timezone).date()
        for name in self.names if names is None else names:
            kept = [
                layer for one in self._subscriptions[name] for layer in one.layers(span.day, last)
            ]
            known_s = self.known_s(for_day) if for_day else np.inf
            window = resolved(kept + self._files[name], edges_s, known_s=known_s)
            inside = (window.rows["start_s"] >= edges_s[0]) & (window.rows["end_s"] <= edges_s[-1])
            parts[name] = replace(window, rows=window.rows[inside])
        return _frame(parts)


def _frame(windows: dict[str, Window]) -> pd.DataFrame:
    rows = np.concatenate([np.zeros(0, ROW), *(own.rows for own in windows.values())])
    layers = [own.layers[n] for own in windows.values() for n in own.rows["layer"].tolist()]
    return pd.DataFrame(
        {
            "start_utc": from_seconds(rows["start_s"]),
            "minutes": (rows["end_s"] - rows["start_s"]) / 60,
            "name": [name for name, own in windows.items() for _ in range(len(own.rows))],
            "quantity": [layer.quantity for layer in layers],
            "value": rows["value"],
            "probability": rows["probability"],
            "member": [x.members[n] for x, n in zip(layers, rows["member"].tolist(), strict=True)],
            "height_m": rows["height_m"],
            "source": [layer.source for layer in layers],
            "issued_utc": from_seconds(rows["issued_s"]),
            "filled": rows["filled"],
        }
    )
