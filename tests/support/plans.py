"""Small portfolios, and a way to plan them that always ends in the audit."""

from dataclasses import replace
from datetime import date

from pipeline.audit.day import audit_day
from pipeline.day.inputs import DayInputs
from pipeline.planning.day import plan_day
from pipeline.portfolio.portfolio import Portfolio

DAY = date(2025, 1, 6)
MARKET = {"zone": "FR", "timezone": "Europe/Paris", "first_day": DAY}
HM3_PER_HE = 0.0036


def portfolio(market=None, planning=None, **sections):
    planning = {"future_price_eur_mwh": 0, "gap_eur": 0} | (planning or {})
    return Portfolio.model_validate(
        {"market": MARKET | (market or {}), "planning": planning, **sections}
    )


def lake(max_he, initial_he, **more):
    return {"max_hm3": max_he * HM3_PER_HE, "initial_hm3": initial_he * HM3_PER_HE, **more}


def curve(flow_m3s, power_mw, count=1, **more):
    return [{"count": count, "flow_m3s": flow_m3s, "power_mw": power_mw, **more}]


def plant(source, flow_m3s=(0, 10), power_mw=(0, 10), count=1, **more):
    return {"from": source, "turbines": curve(list(flow_m3s), list(power_mw), count), **more}


def farm(**more):
    turbine = {"rated_mw": 100, "cut_in_ms": 3, "rated_ms": 12, "cut_out_ms": 25}
    return {"forecast_height_m": 100, "turbines": [turbine | {"hub_height_m": 100}], **more}


def inputs_for(fleet, prices, inflows=None, available=None, series=None, day=DAY, kept=None):
    """A horizon of as many intervals as there are prices. A number stands for a flat series."""
    count = len(prices)

    def spread(given):
        return {
            name: [float(v) for v in (values if hasattr(values, "__len__") else [values] * count)]
            for name, values in given.items()
        }

    return DayInputs(
        replace(fleet.timeline(day), count=count, kept=kept or count),
        [float(price) for price in prices],
        spread(dict.fromkeys(fleet.reservoirs, 0) | (inflows or {})),
        spread(available or {}),
        spread(series or {}),
    )


def plan(fleet, prices, left=None, **more):
    return audited_plan(fleet, inputs_for(fleet, prices, **more), left)


def audited_plan(fleet, inputs, left=None):
    planned = plan_day(fleet, inputs, left)
    faults = audit_day(fleet, inputs, planned, left)
    assert not faults, faults
    return planned


def by_interval(planned, name, column="power_mw"):
    rows = planned.tables["schedule"].query("plant == @name")
    return rows.groupby("start_utc")[column].sum().tolist()


def levels(planned, name, column="volume_he"):
    return planned.tables["reservoir_levels"].query("reservoir == @name")[column].tolist()


def worth(planned):
    return planned.result["profit_eur"] + planned.result["end_water_value_eur"]


def battery(**more):
    return {"max_mwh": 20, "initial_mwh": 0, "charge_mw": 10, "discharge_mw": 10, **more}
