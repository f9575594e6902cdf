"""The flows on the lines, before and after a day's re-dispatch."""

from pipeline.day.plan import DayPlan
from pipeline.project.summary import Figures, Summary


def summarise_line_flows(plan: DayPlan) -> Summary:
    rows = plan.tables["line_flows"]
    if not len(rows):
        return Summary({plan.day: {}})
    is_over = rows["direction"] * rows["flow_before_mw"] > rows["limit_mw"] + 1e-3
    figures: Figures = {
        "overloads_before": float(is_over.sum()),
        "max_overload_mw": float(rows["overload_mw"].max() or 0),
    }
    return Summary({plan.day: figures}, rows)
