"""That a re-dispatch ends in the plan, moves only what it may, and keeps the end band."""

import numpy as np
import pandas as pd

from pipeline.audit.sheet import TOLERANCE, Sheet
from pipeline.basics.units import HE_PER_HM3


def first_open_interval(sheet: Sheet) -> int:
    """Rows before it were kept from an earlier version of the day."""
    first = sheet.timeline.interval_of(sheet.plan.tables["line_flows"]["start_utc"]).min()
    if sheet.plan.result["stage"] != "replanned":
        return int(first)
    as_of_s = pd.Timestamp(sheet.plan.result["as_of_utc"]).timestamp()
    return int(max(first, sheet.timeline.edges_s.searchsorted(as_of_s)))


def check_moves(sheet: Sheet, rows: pd.DataFrame) -> None:
    """`rows` are those of the schedule, joined with those of the re-dispatch."""
    portfolio = sheet.portfolio
    assert portfolio.network is not None
    change_mw = rows["power_after_mw"] - rows["power_before_mw"]
    if not np.allclose(rows["change_mw"], change_mw, rtol=0, atol=TOLERANCE):
        sheet.faults.append("change_mw is not the power after less the power before")
    is_open = sheet.timeline.interval_of(rows["start_utc"]) >= first_open_interval(sheet)
    moved = set(rows.loc[is_open & (change_mw.abs() > TOLERANCE), "plant"])
    if sheet.plan.result["redispatched"]:
        moved -= {*portfolio.hydro_plants, *portfolio.network.may_curtail}
    sheet.faults += [f"{name}: is moved by a re-dispatch that may not" for name in sorted(moved)]


def check_levels(sheet: Sheet) -> None:
    portfolio, tables, first = sheet.portfolio, sheet.plan.tables, first_open_interval(sheet)
    assert portfolio.network is not None
    both = tables["reservoir_levels"]
    if portfolio.reservoirs:
        both = both.merge(tables["redispatch_levels"], on=["start_utc", "reservoir"])
    for name, reservoir in portfolio.reservoirs.items():
        rows = both[both["reservoir"] == name].sort_values("start_utc")
        rows = rows[sheet.timeline.interval_of(rows["start_utc"]) >= first]
        after = rows[["volume_after_he", "spill_after_m3s"]]
        if len(rows) != sheet.count - first or not np.allclose(
            after, rows[["volume_he", "spill_m3s"]], rtol=0, atol=TOLERANCE
        ):
            sheet.faults.append(f"{name}: the re-dispatch does not end in its levels")
            continue
        usable_hm3 = (sheet.profile(reservoir.max_hm3) - sheet.profile(reservoir.min_hm3))[-1]
        band_hm3 = portfolio.network.end_band_share * usable_hm3
        band_he = portfolio.network.end_band_hm3.get(name, band_hm3) * HE_PER_HM3
        off_he = abs(rows["volume_he"].iloc[-1] - rows["volume_before_he"].iloc[-1])
        if not off_he <= band_he * sheet.plan.result["redispatched"] + TOLERANCE:
            sheet.faults.append(
                f"{name}: the re-dispatch ends {off_he:.4g} HE from the plan, outside the end band"
            )
