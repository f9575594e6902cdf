"""What each unit does on a published day."""

from pipeline.day.plan import DayPlan
from pipeline.project.summary import Figures, Summary


def summarise_schedule(plan: DayPlan) -> Summary:
    rows = plan.tables["schedule"]
    if not len(rows):
        return Summary({plan.day: {}})
    energy_mwh = rows["power_mw"] * rows["minutes"] / 60
    figures: Figures = {
        "generated_mwh": float(energy_mwh.clip(lower=0).sum()),
        "consumed_mwh": float((-energy_mwh).clip(lower=0).sum()),
    }
    return Summary({plan.day: figures}, rows)
