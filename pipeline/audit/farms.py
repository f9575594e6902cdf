"""Wind and solar farms against their forecasts."""

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.sheet import Sheet


def check_farm(sheet: Sheet, ledger: Ledger, name: str) -> None:
    kind = "wind" if name in sheet.portfolio.wind_farms else "solar"
    rows = sheet.take("schedule", name, name, kind)
    most_mw = np.minimum(sheet.day_of(sheet.inputs.available_mw[name]), sheet.outage_limit_mw(name))
    least_mw = 0.0 if sheet.portfolio.farms[name].curtailable else most_mw
    sheet.at_most(rows["power_mw"], most_mw, f"{name}: power is above the forecast")
    sheet.at_most(least_mw, rows["power_mw"], f"{name}: power is below what it must deliver")
    ledger.book(sheet, name, name, rows, curtailed_mw=most_mw - rows["power_mw"])
