"""That a day starts where the day before ended, or else where the portfolio says."""

import numpy as np

from pipeline.audit.sheet import Sheet, Unreadable
from pipeline.audit.water import delivered_he
from pipeline.state import State
from pipeline.units import HE_PER_HM3


def check_opening(sheet: Sheet, left: State | None) -> None:
    portfolio, opening = sheet.portfolio, sheet.plan.opening
    for state in (opening, sheet.plan.closing):
        if (state.volume_he.keys(), state.thermal.keys()) != (
            portfolio.reservoirs.keys(),
            portfolio.thermal_units.keys(),
        ):
            raise Unreadable("the state is of other reservoirs or units than the portfolio has")

    parcels = [*opening.travelling, *(left.travelling if left else [])]
    ends = [route.delay_minutes for route in portfolio.routes] + [p.until_minute for p in parcels]
    minutes = np.unique([0, *ends, *(parcel.from_minute for parcel in parcels)])
    for name, reservoir in portfolio.reservoirs.items():
        due_he = (left.volume_he if left else {}).get(name, reservoir.initial_hm3 * HE_PER_HM3)
        sheet.same(opening.volume_he[name], due_he, f"{name}: the opening volume in HE")
        owed_he = delivered_he(left.travelling if left else [], name, minutes)
        for route in portfolio.routes:
            if left is None and route.to == name:
                owed_he += route.initial_flow_m3s * minutes.clip(max=route.delay_minutes) / 60
        found_he = delivered_he(opening.travelling, name, minutes)
        worst = np.argmax(np.abs(found_he - owed_he))
        sheet.same(found_he[worst], owed_he[worst], f"{name}: the water on its way at the opening")

    for name, unit in portfolio.thermal_units.items():
        due = {"on": unit.initial_mw > 0, "hours": unit.initial_hours, "power_mw": unit.initial_mw}
        if left and name in left.thermal:
            due = left.thermal[name].model_dump()
        for key, found in opening.thermal[name].model_dump().items():
            sheet.same(found, due[key], f"{name}: '{key}' at the opening")
