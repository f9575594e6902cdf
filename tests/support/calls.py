"""Ways to see how much reserve a plan holds, and what the audit says to more."""

from dataclasses import replace

from pipeline.audit.day import audit_day


def sold(direction, **more):
    """A product that pays better than any energy."""
    return {"direction": direction, "price_eur_mw_h": 1000, "block_hours": 1, **more}


def held_mw(day):
    return day.tables["reserves"].groupby("start_utc")["reserve_mw"].sum().tolist()


def faults_with_more_reserve(fleet, inputs, day, interval=0, mw=0.05):
    """What the audit says if the last provider holds a little more in one interval."""
    rows = day.tables["reserves"].copy()
    start = sorted(set(rows["start_utc"]))[interval]
    rows.loc[rows.index[rows["start_utc"] == start][-1], "reserve_mw"] += mw
    more = replace(day, tables=day.tables | {"reserves": rows})
    return " | ".join(audit_day(fleet, inputs, more, None))
