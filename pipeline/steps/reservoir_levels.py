"""How full each reservoir is on a published day."""

from pipeline.day.plan import DayPlan
from pipeline.project.summary import Figures, Summary


def summarise_reservoir_levels(plan: DayPlan) -> Summary:
    rows = plan.tables["reservoir_levels"]
    if not len(rows):
        return Summary({plan.day: {}})
    at_end = rows[rows["start_utc"] == rows["start_utc"].max()]
    figures: Figures = {
        "end_volume_he": float(at_end["volume_he"].sum()),
        "spilled_he": float((rows["spill_m3s"] * rows["minutes"]).sum() / 60),
    }
    return Summary({plan.day: figures}, rows)
