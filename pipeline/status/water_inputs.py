"""Whether days have what their water values are made from, without making them."""

from datetime import date

from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.project.project import Project
from pipeline.project.water_sources import WaterSources, monday_of
from pipeline.water.inflows import fit_inflows
from pipeline.water.prices import fit_prices


def require_water_inputs(project: Project, days: list[date]) -> None:
    """History only grows, so the first day's stands for all."""
    portfolio = project.portfolio
    if not (days and portfolio.values_by_cuts):
        return
    sources, monday = WaterSources(project, days), monday_of(days[0])
    sources.given_cuts(days[0])
    mwh_per_he = energy_mwh_per_he(portfolio)
    for river in portfolio.seasonal_rivers:
        history = sources.history(monday)
        gauged = {name: mwh_per_he[name] for name in river if name in history.inflow_m3s}
        fit_inflows(history.inflow_m3s, gauged, monday, weeks=1)
        fit_prices(history.price_eur_mwh, history.forwards, monday, weeks=1, blocks=1)
