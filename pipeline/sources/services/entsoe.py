"""Day-ahead prices from the ENTSO-E Transparency Platform."""

import os

from pipeline.basics.errors import HeadraceError
from pipeline.portfolio.zones import ZONES, find_zone
from pipeline.sources.formats.entsoe_xml import acknowledgement, means_no_data, parse_xml
from pipeline.sources.services.client import Client, utc
from pipeline.sources.services.http import Reply

TOKEN_VARIABLE = "ENTSOE_TOKEN"
_PAGE_SERIES = 100
_LAST_OFFSET = 4800


class Entsoe(Client):
    default_url = "https://web-api.tp.entsoe.eu/api"
    ending = "xml"
    most_days = 364

    def address(self) -> tuple[str, str]:
        return self.default_url, os.environ.get(TOKEN_VARIABLE, "").strip()

    @property
    def query(self) -> dict[str, str]:
        zone = find_zone(self.target)
        eic = self.rule.eic or (ZONES[zone][0] if zone in ZONES else None)
        if eic is None:
            raise HeadraceError(
                f"portfolio.yaml, inputs.prices.services: the EIC code of the zone {self.target} "
                "is not known. Add eic: CODE."
            )
        query = {"documentType": "A44", "in_Domain": eic, "out_Domain": eic}
        query["contract_MarketAgreement.type"] = "A01"
        if find_zone(eic) in ("AT", "DE-LU"):
            query["classificationSequence_AttributeInstanceComponent.position"] = "1"
        return query

    def fetch(self, from_s: int, until_s: int) -> list[bytes]:
        if not self.http.secret:
            raise self.http.error(
                f"it needs a token. Set the environment variable {TOKEN_VARIABLE}."
            )
        query = self.query | {
            "periodStart": f"{utc(from_s):%Y%m%d%H}00",
            "periodEnd": f"{utc(until_s + 3599):%Y%m%d%H}00",
            "securityToken": self.http.secret,
        }
        pages = []
        for offset in range(0, _LAST_OFFSET + 1, _PAGE_SERIES):
            reply = self.http.get("", query | {"offset": str(offset)}, _is_empty)
            if reply.status == 400 and not _is_empty(reply) and "businessType" not in query:
                # The platform has refused valid queries that lacked this.
                query["businessType"] = "A62"
                reply = self.http.get("", query | {"offset": str(offset)}, _is_empty)
            if _is_empty(reply):
                break
            if reply.status != 200 or _reason(reply):
                denied = reply.status in (401, 403)
                remedy = f"Check the token in {TOKEN_VARIABLE}." if denied else "Check market.zone."
                raise self.http.refusal(reply, remedy, _reason(reply))
            pages.append(reply.body)
            if reply.body.count(b"TimeSeries>") < 2 * _PAGE_SERIES:
                break
        return pages


def _reason(reply: Reply) -> str | None:
    if b"Acknowledgement_MarketDocument" not in reply.body[:1000]:
        return None
    return acknowledgement(parse_xml(reply.body.decode(errors="replace"), "the reply of entsoe"))


def _is_empty(reply: Reply) -> bool:
    """Under any HTTP status."""
    return means_no_data(_reason(reply) or "")
