"""Where one kind of input comes from: files, and the replies kept from services."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np

from pipeline.basics.errors import listed
from pipeline.basics.log import log
from pipeline.basics.timeline import days_between
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.sources.cache.files import parsed_files
from pipeline.sources.folder import files_with_rules
from pipeline.sources.layers import FILE, ROW, Layer
from pipeline.sources.matching import OtherZone
from pipeline.sources.services.subscription import CLIENTS, Subscription


class Origins:
    """By zone, farm or reservoir."""

    def __init__(
        self,
        project_folder: Path,
        portfolio: Portfolio,
        kind: str,
        connections: Mapping[ServiceName, Connection],
    ) -> None:
        self.files = _file_layers(project_folder, portfolio, kind)
        self._unbuilt = {name: _unbuilt(portfolio, kind, name) for name in self.files}
        self.subscriptions: dict[str, list[Subscription]] = {name: [] for name in self.files}
        for preference, rule in enumerate(portfolio.inputs.of(kind).services):
            connection = connections.get(rule.service, portfolio.connection(rule.service))
            client = CLIENTS[rule.service](portfolio, kind, rule, connection)
            self.subscriptions[client.target].append(
                Subscription(project_folder, client, preference)
            )

    def of_day(self, name: str, day: date) -> list[Layer]:
        kept = [layer for one in self.subscriptions[name] for layer in one.layers(day)]
        return kept + self.files[name] + self._unbuilt[name]

    def of_span(self, name: str, first: date, last: date) -> list[Layer]:
        """Only what was really given."""
        kept = [layer for one in self.subscriptions[name] for layer in one.layers(first, last)]
        return kept + self.files[name]


def _file_layers(project_folder: Path, portfolio: Portfolio, kind: str) -> dict[str, list[Layer]]:
    layers: dict[str, list[Layer]] = {name: [] for name in portfolio.names_in(kind)}
    if not layers:
        return layers
    files = files_with_rules(project_folder, portfolio, kind)
    # After a change of zone, the folder serves the days of both.
    other_zones: dict[str, str] = {}
    for parsed, file in zip(
        parsed_files(project_folder, portfolio, kind, files), files, strict=True
    ):
        if parsed.other_zone:
            other_zones[file.label] = parsed.other_zone
        for name, layer in parsed.layers:
            layers[name].append(layer)
        for note in parsed.notes:
            log.warning(f"{file.label}: {note}.")
    if other_zones and not any(layers.values()):
        raise OtherZone(next(iter(other_zones.values())))
    if other_zones:
        log.warning(
            f"{listed(other_zones, 3)}: not used for days in {portfolio.market.zone}, "
            "as the prices are for another zone."
        )
    return layers


def _unbuilt(portfolio: Portfolio, kind: str, name: str) -> list[Layer]:
    """A farm needs no forecast before it is commissioned."""
    first = portfolio.commissioned.get(name)
    if first is None or kind not in ("wind", "solar"):
        return []
    days = days_between(portfolio.market.first_day, first)
    edges_s = [portfolio.clocks.day_start_s(day) for day in days]
    if len(edges_s) < 2:
        return []
    rows = np.zeros(len(edges_s) - 1, ROW)
    rows["start_s"], rows["end_s"] = edges_s[:-1], edges_s[1:]
    for unknown in ("probability", "issued_s", "height_m"):
        rows[unknown] = np.nan
    return [Layer("not commissioned", "power", rows, FILE + 1)]
