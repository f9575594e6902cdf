"""A week's seasonal water values: the stored ones while they hold, or else new ones."""

import hashlib
import math
from datetime import date
from importlib.metadata import version

from pydantic import TypeAdapter

from pipeline.basics.log import log
from pipeline.portfolio.lookahead import WEEK_HOURS
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.store.store import Store
from pipeline.water.renewal import History, Renewal
from pipeline.water.seasonal import renew

_JSON = TypeAdapter(Renewal)


def week_renewals(project: Project, monday: date, history: History) -> list[Renewal]:
    """One for each seasonal river. A trial may use those of the project."""
    portfolio = project.portfolio
    own, data = project.store.renewals.read(monday), project.folder / "data"
    stored = ({} if project.store.folder == data else Store(data).renewals.read(monday)) | own
    weeks, renewals = 1 + math.ceil(portfolio.lookahead.hours / WEEK_HOURS), {}
    for river in portfolio.seasonal_rivers:
        made_from = (version("headrace"), weeks, history.digest)
        text = repr((*made_from, _described(portfolio, river, monday)))
        digest = hashlib.sha256(text.encode()).hexdigest()[:16]
        if digest not in stored:
            log.info(f"Renewing the water values of {river_name(river)}, for the week of {monday}")
            renewal = renew(portfolio, river, monday, history, weeks)
            stored[digest] = _JSON.dump_json(renewal).decode()
        renewals[digest] = stored[digest]
    if renewals != own:
        project.store.renewals.write(monday, renewals)
    return [_JSON.validate_json(text) for text in renewals.values()]


def river_name(river: list[str]) -> str:
    return river[0] if len(river) == 1 else f"the river of {river[0]}"


def _described(portfolio: Portfolio, river: list[str], monday: date) -> list[object]:
    """All of the portfolio that the seasonal model may read."""
    plants = {name: p for name, p in portfolio.hydro_plants.items() if p.source in river}
    known_s, timezone = portfolio.clocks.known_by_s(monday), portfolio.market.timezone
    return [
        portfolio.clocks.day_start_s(monday),
        portfolio.market,
        portfolio.planning.recent_days,
        [(name, portfolio.reservoirs[name]) for name in river],
        plants,
        {name: gate for name, gate in portfolio.gates.items() if gate.source in river},
        [o for o in portfolio.outages if o.plant in plants and o.is_known(known_s, timezone)],
        {name: day for name, day in portfolio.commissioned.items() if name in plants},
        portfolio.grid_connections,
    ]
