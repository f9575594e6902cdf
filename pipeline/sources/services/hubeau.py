"""French river gauges from Hub'Eau."""

import json
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from pipeline.sources.services.client import Client, utc

_PAGE_ROWS = 5000
_MOST_PAGES = 200


class Hubeau(Client):
    default_url = "https://hubeau.eaufrance.fr/api/v2/hydrometrie"

    @property
    def most_days(self) -> int:  # type: ignore[override]
        """Well within the 20,000 rows that paging reaches."""
        return 30 if self.rule.real_time else 3650

    @property
    def query(self) -> dict[str, str]:
        quantity = (
            {"grandeur_hydro": "Q"} if self.rule.real_time else {"grandeur_hydro_elab": "QmnJ"}
        )
        return {"code_entite": str(self.rule.station)} | quantity

    def fetch(self, from_s: int, until_s: int) -> list[bytes]:
        if self.rule.real_time:
            path, suffix, form = "/observations_tr", "", "%Y-%m-%dT%H:%M:%SZ"
        else:
            path, suffix, form = "/obs_elab", "_elab", "%Y-%m-%d"
        query = self.query | {
            # An observation made before the range may hold into it.
            f"date_debut_obs{suffix}": utc(from_s - 3600).strftime(form),
            f"date_fin_obs{suffix}": utc(until_s).strftime(form),
            "size": str(_PAGE_ROWS),
        }
        pages: list[bytes] = []
        while len(pages) < _MOST_PAGES:
            reply = self.http.get(path, query)
            try:
                document = json.loads(reply.body) if reply.status in (200, 206) else {}
                rows, following = list(document["data"]), urlsplit(document["next"] or "").query
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                raise self.http.refusal(reply, "Check the station's code.") from None
            pages.append(reply.body)
            # Only the link's query is followed, so that no reply can send us to another host.
            next_query = query | dict(parse_qsl(following))
            if not rows or not following:
                return pages
            if next_query == query:
                break
            query = next_query
        raise self.http.error("its pages do not come to an end. Try again later.")

    def issued_s(self, starts_s: np.ndarray, fetched_s: float) -> np.ndarray | float:
        return np.minimum(starts_s + (3600 if self.rule.real_time else 86400), fetched_s)

    def documents(self, pages: list[bytes]) -> list[bytes]:
        """As one, because how long an observation holds depends on the next."""
        rows = [row for page in pages for row in json.loads(page)["data"]]
        return [json.dumps({"api_version": "2", "data": rows}).encode()]
