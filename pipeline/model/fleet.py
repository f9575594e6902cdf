"""Components in one scenario, with the reserves and grid connections that tie them together."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pipeline.model.battery import Storage
from pipeline.model.component import Component, Holding
from pipeline.model.context import Context, Stage
from pipeline.model.contract import Delivery
from pipeline.model.farm import Farm
from pipeline.model.hydro.cuts import cut_minimum_releases
from pipeline.model.hydro.outlook import RiverWithOutlook
from pipeline.model.hydro.release_cover import cover_minimum_releases
from pipeline.model.outcome import Outcome
from pipeline.model.reserves import Reserves
from pipeline.model.thermal.unit import Thermal
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import rivers
from pipeline.solver.collector import collector_paused
from pipeline.solver.linear import total


@dataclass(frozen=True)
class ComponentSpec:
    """A component before it is built."""

    build: Callable[[Context], Component]
    plants: tuple[str, ...]
    reservoirs: tuple[str, ...] = ()
    # The stage from which all scenarios share it.
    stage: Stage = Stage.DISPATCH


def component_specs(portfolio: Portfolio) -> list[ComponentSpec]:
    """Easy ones first: what they leave of the gap and the time goes to the rivers."""
    return [
        *(
            ComponentSpec(
                partial(Delivery, name=name), (), stage=Stage.EVERYTHING if c.band else Stage.BID
            )
            for name, c in portfolio.contracts.items()
        ),
        *(
            ComponentSpec(partial(Farm, name=n), (n,), stage=Stage.EVERYTHING)
            for n in portfolio.farms
        ),
        *(ComponentSpec(partial(Storage, name=name), (name,)) for name in portfolio.batteries),
        *(ComponentSpec(partial(Thermal, name=name), (name,)) for name in portfolio.thermal_units),
        *(
            ComponentSpec(
                partial(RiverWithOutlook, reservoirs=names),
                tuple(n for n, plant in portfolio.hydro_plants.items() if plant.source in names),
                tuple(names),
            )
            for names in rivers(portfolio.routes)
        ),
    ]


class Fleet:
    @collector_paused()
    def __init__(self, context: Context, specs: list[ComponentSpec]) -> None:
        self.context = context
        self.components = [self._build(spec) for spec in specs]
        self.rivers = [one for one in self.components if isinstance(one, RiverWithOutlook)]
        for river in self.rivers:
            cut_minimum_releases(context, river)
            # On known prices, a day is the optimum of its own horizon and no more.
            if context.portfolio.forecasts:
                cover_minimum_releases(context, river)
        self._reserves = Reserves(context, {name for spec in specs for name in spec.plants})
        for component in self.components:
            component.hold(context, self._reserves.holdings)
        outputs = [mw for component in self.components for mw in component.power_mw.values()]
        # Net of contracts.
        self.position_mw = [total(mw[t] for mw in outputs) for t in context.intervals]
        self.plant_mw = {n: mw for c in self.components for n, mw in c.power_mw.items() if n}
        for name in context.portfolio.grid_connections:
            self._limit_connection(name)

    def _build(self, spec: ComponentSpec) -> Component:
        context, common = self.context, self.context.common
        varies = common and any(
            context.inputs.inflow_m3s[name] != common.inputs.inflow_m3s[name]
            for name in spec.reservoirs
        )
        return spec.build(context) if varies else context.shared(spec.stage, spec, spec.build)

    def _limit_connection(self, name: str) -> None:
        """Reserve must be able to pass too."""
        context = self.context
        connection = context.portfolio.grid_connections[name]
        plants = context.portfolio.behind(connection)
        if plants[0] not in self.plant_mw:
            return
        export_mw = context.inputs.profile(connection.max_export_mw, math.inf)
        import_mw = context.inputs.profile(connection.max_import_mw, math.inf)
        holdings = [self._reserves.holdings[p] for p in plants if p in self._reserves.holdings]
        for t in context.intervals:
            mw = total(self.plant_mw[plant][t] for plant in plants)
            held = Holding([pair for holding in holdings for pair in holding[t].products])
            context.limit(name, connection, "max_export_mw", t, mw + held.up_mw(), export_mw[t])
            context.limit(name, connection, "max_import_mw", t, held.down_mw() - mw, import_mw[t])

    def report(self, outcome: Outcome) -> None:
        for component in self.components:
            component.report(outcome)
        self._reserves.report(outcome)
        for context in filter(None, (self.context.common, self.context)):
            outcome.breaches += context.broken_limits()
