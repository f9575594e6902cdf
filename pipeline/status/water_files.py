"""What inputs/forward_prices/ and inputs/water_values/ hold, in a line each."""

from pipeline.basics.errors import listed
from pipeline.basics.log import log
from pipeline.basics.timeline import local_label
from pipeline.project.project import Project
from pipeline.sources.forward_prices import read_forward_prices
from pipeline.sources.given_water_values import read_given_water_values


def describe_water_files(project: Project) -> list[str]:
    """Raises for a bad file, and warns of a good one that nothing uses."""
    portfolio, timezone, lines = project.portfolio, project.portfolio.market.timezone, []
    if quotes := read_forward_prices(project.folder, portfolio):
        lines.append(
            f"Forwards:  {len(quotes)} quotes for {min(q.first_day for q in quotes)} to "
            f"{max(q.last_day for q in quotes)}, the latest known from "
            f"{local_label(quotes[-1].issued_s, timezone)}"
        )
        if not portfolio.valued_by("seasonal"):
            log.warning("inputs/forward_prices/: not used, as no future_price_eur_mwh is seasonal.")
    if sets := read_given_water_values(project.folder, portfolio):
        names = dict.fromkeys(name for cuts in sets for name in cuts.reservoirs)
        first, last = (local_label(sets[n].at_s, timezone) for n in (0, -1))
        lines.append(f"Values:    {listed(names)} from {first} to {last}")
        if unused := [name for name in names if name not in portfolio.valued_by("given")]:
            log.warning(
                f"inputs/water_values/: not used for {listed(unused)}, whose "
                "future_price_eur_mwh is not given."
            )
    return lines
