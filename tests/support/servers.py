"""Stand-ins for the data services, on loopback, with made-up values."""

import json
import threading
import time
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from pipeline.basics.timeline import days_between, local_time, midnight_s
from tests.support.reading import a44, acknowledgement, time_series

TOKEN = "made-up-token"


def _utc(instant_s):
    return f"{datetime.fromtimestamp(instant_s, UTC):%Y-%m-%dT%H:%MZ}"


class Services:
    """`script` holds replies to give first: (status, headers, body), "drop" or "stall".

    A reply of bytes is sent as it is, and then followed by a byte at a time until the client leaves.
    """

    def __init__(self):
        self.requests, self.script, self.hang_ups = [], [], 0
        self.prices_until, self.speed_ms = date.max, 9.0
        services = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                address = urlsplit(self.path)
                query = dict(parse_qsl(address.query))
                services.requests.append((address.path, query))
                reply = (
                    services.script.pop(0)
                    if services.script
                    else services.answer(address.path, query)
                )
                if isinstance(reply, bytes):
                    self.trickle(reply)
                    return
                if reply in ("drop", "stall"):
                    threading.Event().wait(0.5 if reply == "stall" else 0)
                    return
                status, headers, body = reply
                body = (body if isinstance(body, str) else json.dumps(body)).encode()
                self.send_response(status)
                for name, value in {"Content-Length": len(body), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            def trickle(self, start):
                try:
                    self.wfile.write(start)
                    for _ in range(2000):
                        threading.Event().wait(0.05)
                        self.wfile.write(b"0")
                except OSError:
                    services.hang_ups += 1

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, path, query):
        if path.startswith("/v1/"):
            status, body = self._open_meteo(path, query)
        elif path.startswith("/obs"):
            status, body = self._hubeau(path, query)
        else:
            status, body = (self._energy_charts if path == "/price" else self._entsoe)(query)
        return status, {}, body

    def _entsoe(self, query):
        """A TimeSeries per market day, 100 to a page. The price is the day of the month."""
        if query.get("securityToken") != TOKEN:
            return 401, acknowledgement(f"Unauthorized: {query.get('securityToken')}")
        start, end = (
            datetime.strptime(query[key] + "Z", "%Y%m%d%H%M%z")
            for key in ("periodStart", "periodEnd")
        )
        if end - start > timedelta(days=366) or query["contract_MarketAgreement.type"] != "A01":
            return 400, acknowledgement("The period is longer than a year")
        first, last = (
            local_time(s, "Europe/Paris").date() for s in (start.timestamp(), end.timestamp() - 1)
        )
        days = days_between(first, min(last, self.prices_until))[int(query["offset"]) :][:100]
        if not days:
            return 200, acknowledgement("No matching data found")
        edges = [
            [_utc(midnight_s(day + timedelta(n), "Europe/Paris")) for n in (0, 1)] for day in days
        ]
        eic = query["in_Domain"]
        return 200, a44(
            *(time_series(*e, {1: day.day}, eic=eic) for e, day in zip(edges, days, strict=True))
        )

    def _energy_charts(self, query):
        if query["bzn"] != "FR":
            return 400, "unknown bidding zone"
        seconds = range(int(query["start"]), int(query["end"]) + 1, 900)
        seconds = [s for s in seconds if local_time(s, "Europe/Paris").date() <= self.prices_until]
        if not seconds:
            return 404, "no content available"
        return 200, {
            "license_info": "CC BY 4.0",
            "unix_seconds": seconds,
            "price": [77] * len(seconds),
            "unit": "EUR / MWh",
        }

    def _open_meteo(self, path, query):
        block = "daily" if path == "/v1/flood" else "hourly"
        first, last = (date.fromisoformat(query[key]) for key in ("start_date", "end_date"))
        name, ahead = query[block], (last - datetime.fromtimestamp(time.time(), UTC).date()).days
        if block == "hourly" and (
            ahead > 15 or "_60m" in name or (path == "/v1/ensemble" and "models" not in query)
        ):
            return 400, {"error": True, "reason": f"Cannot give {name}"}
        seconds = list(
            range(
                midnight_s(first, "UTC"),
                midnight_s(last, "UTC") + 86400,
                86400 if block == "daily" else 3600,
            )
        )
        unit, value = (
            ("m/s", self.speed_ms)
            if query.get("wind_speed_unit") == "ms"
            else ("km/h", 3.6 * self.speed_ms)
        )
        unit, value = {"river": ("m³/s", 5), "short": ("W/m²", 400)}.get(name[:5], (unit, value))
        members = {name: value} | (
            {f"{name}_member01": value + 2} if path == "/v1/ensemble" else {}
        )
        return 200, {
            "utc_offset_seconds": 0,
            f"{block}_units": {"time": "unixtime"} | dict.fromkeys(members, unit),
            block: {"time": seconds} | {key: [own] * len(seconds) for key, own in members.items()},
        }

    def _hubeau(self, path, query):
        """Measurements end yesterday. Pages hold three days, or 100 observations, newest first."""
        if path == "/obs_elab":
            first, last = (
                date.fromisoformat(query[f"date_{edge}_obs_elab"]) for edge in ("debut", "fin")
            )
            days = days_between(first, min(last, date.today() - timedelta(1)))
            rows, size = [{"date_obs_elab": str(day), "resultat_obs_elab": 4000} for day in days], 3
        else:
            first, last = (
                int(datetime.fromisoformat(query[f"date_{edge}_obs"]).timestamp())
                for edge in ("debut", "fin")
            )
            rows, size = (
                [{"date_obs": _utc(s), "resultat_obs": 3000} for s in range(last, first, -600)],
                100,
            )
        cursor = int(query.get("cursor", 0))
        following = urlencode(query | {"cursor": cursor + size})
        page = [
            row | {"code_station": query["code_entite"]} for row in rows[cursor : cursor + size]
        ]
        link = f"{self.url}/elsewhere?{following}" if cursor + size < len(rows) else None
        return 206 if len(rows) > size else 200, {"api_version": "2", "next": link, "data": page}
