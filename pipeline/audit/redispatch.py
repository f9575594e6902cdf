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
        band_he *= sheet.plan.result["redispatched"]
        earlier_he = np.nan_to_num(rows["moved_earlier_he"].iloc[-1])
        off_he = earlier_he + rows["volume_he"].iloc[-1] - rows["volume_before_he"].iloc[-1]
        if (
            not min(-band_he, earlier_he) - TOLERANCE
            <= off_he
            <= max(band_he, earlier_he) + TOLERANCE
        ):
            sheet.faults.append(
                f"{name}: the re-dispatch ends {abs(off_he):.4g} HE from the plan, outside the end "
                "band"
            )


def check_earlier_moves(sheet: Sheet) -> None:
    """Over the whole day. A re-dispatch starts from all that those before it have moved."""
    for name, rows in sheet.plan.tables["redispatch_levels"].groupby("reservoir"):
        rows = rows.sort_values("start_utc")
        stated_he = rows["moved_earlier_he"].to_numpy(dtype=float)
        # Older days have none stored.
        earlier_he = np.nan_to_num(stated_he)
        total_he = earlier_he + (rows["volume_after_he"] - rows["volume_before_he"]).to_numpy()
        goes_on, starts_anew = (
            np.abs(earlier_he - np.append(0, he[:-1])) <= TOLERANCE for he in (earlier_he, total_he)
        )
        if not (goes_on | starts_anew | np.isnan(stated_he)).all():
            sheet.faults.append(f"{name}: moved_earlier_he is not what was moved before")
