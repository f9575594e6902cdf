"""One kind of input, day by day."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.log import log
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.sources.folder import file_layers
from pipeline.sources.layers import ROW, Layer
from pipeline.sources.services.http import ServiceError
from pipeline.sources.services.subscription import CLIENTS, Subscription
from pipeline.sources.window import MissingValues, Window, cut_window, resolved
from pipeline.timeline import Timeline, from_seconds, local_time


class Feed:
    def __init__(
        self,
        project_folder: Path,
        portfolio: Portfolio,
        kind: str,
        connections: Mapping[ServiceName, Connection] | None = None,
    ) -> None:
        """`connections` replace those in the portfolio."""
        self.kind, self._portfolio = kind, portfolio
        self._files = file_layers(project_folder, portfolio, kind)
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

    def window(self, name: str, day: date, lookahead: bool = True) -> Window:
        """Raises MissingValues unless the day is whole."""
        fill = self._portfolio.inputs.of(self.kind).fill
        timeline = self._portfolio.timeline(day)
        timeline = timeline if lookahead else replace(timeline, count=timeline.kept)
        window = cut_window(self._layers(name, day), timeline, fill, self.kind, name)
        for winner, loser in sorted(window.overruled - self._warned):
            log.warning(
                f"{winner} and {loser} differ, first on {day}. "
                f"{winner} is used, because its name sorts later."
            )
        self._warned |= window.overruled
        return window

    def has_service(self, name: str) -> bool:
        return bool(self._subscriptions[name])

    def fetch(self, days: list[date], again: bool = False) -> None:
        """Asks the services, in order, for the days that files and kept replies leave open."""
        for name, subscriptions in self._subscriptions.items():
            for subscription in subscriptions:
                afresh = again and subscription is subscriptions[0]
                open_days = [day for day in days if self._is_open(name, day, subscription, afresh)]
                try:
                    for batch in subscription.batches(open_days):
                        subscription.ask(batch)
                        # Days run in order, so those after a hole are of no use yet.
                        if subscription is subscriptions[-1] and not self._whole(name, batch[-1]):
                            break
                except ServiceError as error:
                    covered = all(
                        self._whole(name, day) and subscription.has_reply(day) for day in open_days
                    )
                    if subscription is subscriptions[-1] and not covered:
                        raise
                    instead = "An earlier reply is used" if covered else "The next service is asked"
                    log.warning(f"{error} {instead}.")

    def _is_open(self, name: str, day: date, subscription: Subscription, afresh: bool) -> bool:
        layers = self._files[name] if afresh else self._layers(name, day)
        try:
            cut_window(layers, self._portfolio.timeline(day), None, self.kind, name)
        except MissingValues:
            # Filling a gap is no reason not to ask, but is one not to ask twice.
            return afresh or not (subscription.has_reply(day) and self._whole(name, day))
        return False

    def _whole(self, name: str, day: date) -> bool:
        try:
            self.window(name, day)
        except MissingValues:
            return False
        return True

    def _layers(self, name: str, day: date) -> list[Layer]:
        kept = [layer for one in self._subscriptions[name] for layer in one.layers(day)]
        return kept + self._files[name]

    def digest(self, day: date) -> str:
        """Of the day's own values, whichever source they came from."""
        digest = hashlib.sha256()
        for name in sorted(self.names):
            rows = self.window(name, day, lookahead=False).rows
            for field in ("start_s", "end_s", "value", "probability", "height_m"):
                digest.update(np.nan_to_num(rows[field]).round(9).tobytes())
        return digest.hexdigest()[:16]

    def pieces(self, day: date) -> pd.DataFrame:
        """Every series over the day's horizon. No row is longer than a market interval."""
        frame = _frame(
            {name: (self.window(name, day).rows, self._layers(name, day)) for name in self.names}
        )
        if frame["filled"].any():
            filled = frame["name"][frame["filled"]].unique()
            log.warning(f"{day}: gaps in {self.kind} are filled for {', '.join(filled)}.")
        return frame

    def known_pieces(self, span: Timeline, names: list[str] | None = None) -> pd.DataFrame:
        """Whatever there is over a span, which may be long. Gaps stay open."""
        parts, edges_s = {}, span.edges_s
        last = local_time(edges_s[-1] - 1, span.timezone).date()
        for name in self.names if names is None else names:
            kept = [
                layer for one in self._subscriptions[name] for layer in one.layers(span.day, last)
            ]
            layers = kept + self._files[name]
            rows = resolved(layers, edges_s).rows
            parts[name] = (
                rows[(rows["start_s"] >= edges_s[0]) & (rows["end_s"] <= edges_s[-1])],
                layers,
            )
        return _frame(parts)


def _frame(parts: dict[str, tuple[np.ndarray, list[Layer]]]) -> pd.DataFrame:
    rows = np.concatenate([np.zeros(0, ROW), *(own for own, _ in parts.values())])
    layers = [known[number] for own, known in parts.values() for number in own["layer"].tolist()]
    return pd.DataFrame(
        {
            "start_utc": from_seconds(rows["start_s"]),
            "minutes": (rows["end_s"] - rows["start_s"]) / 60,
            "name": [name for name, (own, _) in parts.items() for _ in range(len(own))],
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
