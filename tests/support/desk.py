"""A small project on a forecast whose figures can be worked out by hand, and a clock to set."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo

from pipeline.basics.timeline import ONE_DAY
from tests.support.plans import DAY, lake, plant
from tests.support.projects import column, query, stamps, write_csv, write_portfolio

NEXT = DAY + ONE_DAY
_REAL_TIME = time.time


def set_clock(monkeypatch, text):
    """It goes on ticking from that time in Paris."""
    then_s = datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Paris")).timestamp()
    offset_s = then_s - _REAL_TIME()
    monkeypatch.setattr(time, "time", lambda: _REAL_TIME() + offset_s)


def describe(folder, gas_eur_mwh=60, market=None, planning=None, **sections):
    """The dam sells 10 MW above 30 EUR/MWh, and the gas unit 20 MW above its cost."""
    usual = {
        "reservoirs": {"lake": lake(1000, 500, inflow_m3s=2)},
        "hydro_plants": {"Dam": plant("lake")},
        "thermal_units": {"Gas": {"max_mw": 20, "cost_eur_mwh": gas_eur_mwh}},
    }
    write_portfolio(folder, market, {"prices": "forecast"} | (planning or {}), **(usual | sections))


def prices(folder, first=DAY, days=1, peak=80, name=None):
    """`peak` from 08:00 to 12:00, and else 20 EUR/MWh."""
    rows = [(t, peak if "08" <= t[11:13] < "12" else 20) for t in stamps(first, days)]
    return write_csv(folder / f"inputs/prices/{name or first}.csv", "time,price_eur_mwh", rows)


def morning(folder, **changes):
    """The morning before DAY."""
    describe(folder, **changes)
    prices(folder, DAY - 10 * ONE_DAY, 10)
    return folder


def orders(folder, day=DAY):
    sql = "SELECT start_utc::text, price_eur_mwh, volume_mw FROM bids WHERE delivery_date = '{}'"
    return query(folder, sql.format(day) + " ORDER BY ALL")


def sold_mwh(folder, day=DAY):
    sql = f"SELECT sum(bid_mw * minutes / 60) FROM positions WHERE delivery_date = '{day}'"
    return round(column(folder, sql)[0], 3)


def result(folder, key, day=DAY):
    return column(folder, f"SELECT {key} FROM daily_results WHERE delivery_date = '{day}'")[0]


def truncate(path):
    path.write_bytes(path.read_bytes()[:100])
