"""A project as a stored day sees it: under the portfolio that the day was bid with."""

import time
from datetime import date
from functools import cached_property, lru_cache

from pipeline.day.facts import Reading
from pipeline.day.plan import DayPlan
from pipeline.day.state import Measurement
from pipeline.portfolio.bearing import outages_on
from pipeline.portfolio.carried_on import carried_on, names_then
from pipeline.portfolio.loading import parse_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.project import Project
from pipeline.sources.trades import TradeBook


class KeptProject(Project):
    """Files in inputs/ go by today's names, and the day's tables by those of its own time."""

    def __init__(self, current: Project, content: bytes, label: str) -> None:
        super().__init__(current.folder, parse_portfolio(content, label))
        self._current, self.portfolio_bytes, self.store = current, content, current.store

    @cached_property
    def _names_then(self) -> dict[str, str]:
        return names_then(self.portfolio, self._current.portfolio)

    def name_then(self, name: str) -> str:
        return self._names_then.get(name, name)

    @cached_property
    def state_names(self) -> dict[str, str]:
        return self.portfolio.renamed | self._names_then

    @cached_property
    def measured(self) -> dict[date, list[Measurement]]:
        return {
            day: [own for one in measured if (own := self._own(one))]
            for day, measured in self._current.measured.items()
        }

    @cached_property
    def readings(self) -> dict[date, list[Reading]]:
        return {
            day: [Reading(r.at_s, own) for r in readings if (own := self._own(r.measurement))]
            for day, readings in self._current.readings.items()
        }

    @cached_property
    def trades(self) -> TradeBook:
        return self._current.trades

    @cached_property
    def reader(self) -> Project:
        """Today's plants on the day's own market, to read their files at its intervals."""
        now, then = self._current.portfolio, self.portfolio
        sections = {key: getattr(now, key) for key in Portfolio.model_fields}
        sections |= {"market": then.market, "planning": then.planning}
        sections["inputs"] = now.inputs.model_copy(update={"prices": then.inputs.prices})
        return Project(self.folder, Portfolio.model_construct(**sections))

    def _own(self, one: Measurement) -> Measurement | None:
        name = self.name_then(one.name)
        is_own = name in self.portfolio.reservoirs or name in self.portfolio.plant_names
        return one.model_copy(update={"name": name}) if is_own else None


def planned_with(project: Project, plan: DayPlan) -> KeptProject:
    """Under the portfolio that this version was published with."""
    return _under(project, _copy_name(plan))


def carrying_on(project: Project, plan: DayPlan, as_listed: bool = False) -> KeptProject:
    """For the day's next version: its own plants and market, with today's outages and solver.

    A day that is over keeps outages whose entries were merely cleared away, unless `as_listed`.
    """
    copy = project.store.settled_portfolio(plan.day, plan.result["version"]) or _copy_name(plan)
    listed, then = _carrying_on(project, copy, False), _under(project, copy).portfolio
    timeline = then.timeline(plan.day)
    had, has = outages_on(then, timeline), outages_on(listed.portfolio, timeline)
    are_deleted = len(has) < len(had) and all(outage in had for outage in has)
    if are_deleted and not as_listed and time.time() >= timeline.edges_s[timeline.kept]:
        return _carrying_on(project, copy, True)
    return listed


# Most days share a portfolio, and parsing it takes longer than reading a day.
@lru_cache(maxsize=16)
def _under(project: Project, copy: str) -> KeptProject:
    content = project.store.read_portfolio(copy, project.portfolio_bytes)
    return KeptProject(project, content, str(project.store.folder / copy))


@lru_cache(maxsize=16)
def _carrying_on(project: Project, copy: str, keep_outages: bool) -> KeptProject:
    then = _under(project, copy)
    content = carried_on(
        then.portfolio,
        then.portfolio_bytes,
        project.portfolio,
        project.portfolio_bytes,
        keep_outages,
    )
    label = f"{project.store.folder / copy}, with the outages and inputs of portfolio.yaml"
    return then if content == then.portfolio_bytes else KeptProject(project, content, label)


def _copy_name(plan: DayPlan) -> str:
    rows = plan.tables["provenance"]
    return rows.loc[rows["origin"] == "portfolio", "sources"].iloc[0]
