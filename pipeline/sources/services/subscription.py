"""One entry under inputs.*.services: asks its client, keeps the replies, and reads them."""

import math
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import consecutive_runs, describe_days
from pipeline.portfolio.inputs import ReadOptions
from pipeline.sources.layers import SERVICE, Layer, layers_of
from pipeline.sources.matching import Matcher
from pipeline.sources.reading import read_once
from pipeline.sources.series import Reading
from pipeline.sources.services import open_meteo
from pipeline.sources.services.client import Client
from pipeline.sources.services.energy_charts import EnergyCharts
from pipeline.sources.services.entsoe import Entsoe
from pipeline.sources.services.http import ServiceError
from pipeline.sources.services.hubeau import Hubeau
from pipeline.sources.services.replies import KeptReply, Shelf

CLIENTS: dict[str, type[Client]] = {
    "entsoe": Entsoe,
    "energy_charts": EnergyCharts,
    "open_meteo": open_meteo.Forecast,
    "open_meteo_ensemble": open_meteo.Ensemble,
    "open_meteo_past_runs": open_meteo.PastRuns,
    "open_meteo_flood": open_meteo.Flood,
    "hubeau": Hubeau,
}


class Subscription:
    def __init__(self, project_folder: Path, client: Client, preference: int) -> None:
        """Of two services for one series, the lower `preference` wins."""
        self.client, self._project_folder = client, project_folder
        self._standing = SERVICE + 1 / (2 + preference)
        self._shelf = Shelf(project_folder, client.rule.service, client.query)
        self._layers: dict[KeptReply, list[Layer]] = {}
        fill = client.portfolio.inputs.of(client.kind).fill
        self._lookback_s = int(3600 * fill.max_hours) if fill else 0

    def has_reply(self, day: date) -> bool:
        return bool(self._shelf.for_day(day))

    def layers(self, day: date, last: date | None = None) -> list[Layer]:
        replies = self._shelf.for_day(day, last)
        for reply in replies:
            if reply not in self._layers:
                self._layers[reply] = self._read(reply)
        return [layer for reply in replies for layer in self._layers[reply]]

    def batches(self, days: list[date]) -> Iterator[list[date]]:
        """As many consecutive days as fit in one request, with their margins."""
        lookahead_s = 3600 * self.client.portfolio.lookahead.hours
        size = max(
            self.client.most_days - math.ceil((self._lookback_s + lookahead_s) / 86400) - 1, 1
        )
        for run in consecutive_runs(days):
            yield from (run[n : n + size] for n in range(0, len(run), size))

    def ask(self, days: list[date]) -> None:
        """A reply without values is not kept, so that the next run asks again."""
        client, name = self.client, self.client.rule.service
        from_s = int(client.portfolio.timeline(days[0]).edges_s[0]) - self._lookback_s
        until_s = int(client.portfolio.whole_timeline(days[-1]).edges_s[-1])
        log.info(f"Asking {name} for {client.target}, {describe_days(days)}")
        step_s = 86400 * client.most_days
        try:
            pages = [
                page
                for start_s in range(from_s, until_s, step_s)
                for page in client.fetch(start_s, min(start_s + step_s, until_s))
            ]
            has_values = any(
                r.default_series() for r in self._readings(pages, f"the reply of {name}")
            )
        except ServiceError:
            raise
        except HeadraceError as error:
            raise client.http.error(str(error)) from None
        if has_values:
            self._shelf.keep(days[0], days[-1], pages, client.ending)
        else:
            log.warning(f"{name} has no {client.kind} for {client.target}, {describe_days(days)}.")

    def _readings(self, pages: list[bytes], label: str) -> list[Reading]:
        client = self.client
        timezone = client.portfolio.market.timezone
        return [
            read_once(
                document, label + f" page {n + 1}" * bool(n), client.kind, ReadOptions(), timezone
            )
            for n, document in enumerate(client.documents(pages) if pages else [])
        ]

    def _read(self, reply: KeptReply) -> list[Layer]:
        client = self.client
        label = reply.pages[0].relative_to(self._project_folder).as_posix()
        try:
            readings = self._readings([path.read_bytes() for path in reply.pages], label)
        except (HeadraceError, OSError, ValueError, LookupError):
            log.warning(f"{label}: damaged, and not used. Restore it, or delete it.")
            return []
        layers = []
        for reading in readings:
            for note in reading.notes:
                log.warning(f"{client.rule.service}: {note}.")
            if series := reading.default_series():
                matcher = Matcher(client.portfolio, client.kind, reading)
                match = matcher.one_of(client.target, series, client.rule.scale)
                layers += layers_of(match, label, range(0), self._standing)
        for layer in layers:
            layer.rows["issued_s"] = client.issued_s(
                layer.rows["start_s"], reply.fetched.timestamp()
            )
        return layers
