"""How full each reservoir is on a published day."""

from pipeline.basics.columns import columns_of
from pipeline.day.plan import DayPlan
from pipeline.project.summary import Figures, Summary


def summarise_reservoir_levels(plan: DayPlan) -> Summary:
    rows = plan.tables["reservoir_levels"]
    if not len(rows):
        return Summary({plan.day: {}})
    levels = columns_of(rows, ["start_utc", "minutes", "volume_he", "spill_m3s"])
    at_end = levels["start_utc"] == levels["start_utc"].max()
    figures: Figures = {
        "end_volume_he": float(levels["volume_he"][at_end].sum()),
        "spilled_he": float((levels["spill_m3s"] * levels["minutes"]).sum() / 60),
    }
    return Summary({plan.day: figures}, rows)
