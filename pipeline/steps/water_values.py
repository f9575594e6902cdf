"""Stores what each day's water is worth after its horizon: seasonal values, and those given."""

from dataclasses import asdict
from datetime import date
from itertools import groupby

import pandas as pd

from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.derive.water_value_table import water_value_table
from pipeline.project.project import Project
from pipeline.project.renewals import river_name, week_renewals
from pipeline.project.stored_inputs import stored_series
from pipeline.project.summary import Figures, Summary
from pipeline.project.water_sources import WaterSources, monday_of
from pipeline.steps.outlook import store_outlook
from pipeline.store.cut_rows import cut_rows
from pipeline.water.renewal import Renewal


def value_water(project: Project, days: list[date]) -> Summary:
    summary, renewals = Summary(), {day: list[Renewal]() for day in days}
    if days and project.portfolio.values_by_cuts:
        project.refresh_views()
        sources = WaterSources(project, days)
        for monday, week in groupby(days, monday_of):
            renewed = _renewed(project, sources, monday)
            for day in week:
                renewals[day] = renewed
                summary.preview = _store_day(project, sources, day, renewed)
                summary.figures[day] = _figures(renewed)
    store_outlook(project, days, renewals)
    return summary


def _renewed(project: Project, sources: WaterSources, monday: date) -> list[Renewal]:
    if not project.portfolio.seasonal_rivers:
        return []
    renewals = week_renewals(project, monday, sources.history(monday))
    for renewal in (renewal for renewal in renewals if not renewal.convergence.converged):
        found = renewal.convergence
        log.warning(
            f"{monday}: the water values of {river_name(renewal.cuts[0].reservoirs)} have not "
            f"converged. They earn about {found.simulated_eur:,.0f} EUR, and the best may earn "
            f"{found.bound_eur:,.0f} EUR. They are used all the same."
        )
    return renewals


def _store_day(
    project: Project, sources: WaterSources, day: date, renewals: list[Renewal]
) -> pd.DataFrame:
    """Returns the day's values by volume."""
    portfolio, timeline = project.portfolio, project.portfolio.timeline(day)
    cuts = [*(cuts for renewal in renewals for cuts in renewal.cuts), *sources.given_cuts(day)]
    inputs = DayInputs(timeline, [], series=stored_series(project, timeline), water_cuts=cuts)
    tables = {
        "water_cuts": cut_rows(cuts),
        "water_values": water_value_table(portfolio, inputs),
        "water_value_renewals": pd.DataFrame(list(map(_renewal_row, renewals))),
    }
    digest = sources.digest(day)
    for table, rows in tables.items():
        project.store.inputs.write(table, day, rows.assign(lookahead=False), digest)
    return tables["water_values"]


def _renewal_row(renewal: Renewal) -> dict[str, object]:
    found = asdict(renewal.convergence)
    return {
        "river": renewal.cuts[0].reservoirs[0],
        "renewed_for": renewal.first_day,
        "solve_seconds": found.pop("seconds"),
        **found,
    }


def _figures(renewals: list[Renewal]) -> Figures:
    if not renewals:
        return {}
    found = [renewal.convergence for renewal in renewals]
    return {
        "renewed_for": str(renewals[0].first_day),
        "converged": "yes" if all(one.converged for one in found) else "no",
        "iterations": max(one.iterations for one in found),
        "bound_eur": sum(one.bound_eur for one in found),
        "simulated_eur": sum(one.simulated_eur for one in found),
    }
