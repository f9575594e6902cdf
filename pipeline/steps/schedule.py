"""What each unit does on a published day."""

from pipeline.basics.columns import columns_of
from pipeline.day.plan import DayPlan
from pipeline.project.summary import Figures, Summary


def summarise_schedule(plan: DayPlan) -> Summary:
    rows = plan.tables["schedule"]
    if not len(rows):
        return Summary({plan.day: {}})
    columns = columns_of(rows, ["power_mw", "minutes"])
    energy_mwh = columns["power_mw"] * columns["minutes"] / 60
    figures: Figures = {
        "generated_mwh": float(energy_mwh.clip(min=0).sum()),
        "consumed_mwh": float((-energy_mwh).clip(min=0).sum()),
    }
    return Summary({plan.day: figures}, rows)
