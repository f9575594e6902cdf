"""Day-ahead prices from Fraunhofer ISE's Energy-Charts."""

from pipeline.portfolio.zones import find_zone
from pipeline.sources.services.client import Client


class EnergyCharts(Client):
    default_url = "https://api.energy-charts.info"
    most_days = 366

    @property
    def query(self) -> dict[str, str]:
        return {"bzn": find_zone(self.target) or self.target}

    def fetch(self, from_s: int, until_s: int) -> list[bytes]:
        # The end is inclusive.
        span = {"start": str(from_s), "end": str(until_s - 1)}
        reply = self.http.get("/price", self.query | span)
        if reply.status == 404:
            return []
        if reply.status != 200:
            raise self.http.refusal(reply, "Check market.zone.")
        return [reply.body]
