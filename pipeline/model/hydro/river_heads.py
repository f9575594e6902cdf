"""What the heads of a river's plants depend on."""

from itertools import pairwise

from pipeline.model.context import Context
from pipeline.model.hydro.head import Cause
from pipeline.model.hydro.plant import Plant
from pipeline.model.hydro.plant_head import PlantHead
from pipeline.model.hydro.reservoir import Basin
from pipeline.portfolio.river import Route
from pipeline.solver.linear import Expr, total


class RiverHeads:
    def __init__(
        self,
        context: Context,
        plants: dict[str, Plant],
        basins: dict[str, Basin],
        flow_m3s: dict[Route, list[Expr]],
    ) -> None:
        self._context, self._basins, self._flow_m3s = context, basins, flow_m3s
        self.by_plant = {
            name: PlantHead(plant, plant.head_law, self._causes(plant))
            for name, plant in plants.items()
            if plant.head_law
        }
        if not context.relaxed:
            context.heads += self.by_plant.values()

    def _causes(self, plant: Plant) -> list[list[Expr]]:
        assert plant.head_law is not None
        section, intervals = (
            self._context.portfolio.hydro_plants[plant.name],
            self._context.intervals,
        )
        causes: list[list[Expr]] = [[0.0] * len(intervals) for _ in Cause]
        bypasses_m3s = [
            flows
            for route, flows in self._flow_m3s.items()
            if (route.source, route.to) == (section.source, section.to)
            and (route.kind, route.name) != ("plant", plant.name)
        ]
        for cause in plant.head_law.causes:
            if cause == Cause.BYPASS:
                causes[cause] = [total(flows[t] for flows in bypasses_m3s) for t in intervals]
            elif cause in (Cause.ABOVE, Cause.BELOW):
                basin = self._basins[section.source if cause == Cause.ABOVE else str(section.to)]
                causes[cause] = [0.5 * (a + b) for a, b in pairwise(basin.volume_he)]
            else:
                causes[cause] = plant.pumped_m3s if cause == Cause.PUMPED else plant.release_m3s
        return causes

    def true_m(self) -> dict[str, list[float]]:
        return {
            name: head.law.net_m(head.true_causes()).tolist()
            for name, head in self.by_plant.items()
        }

    def at_full_flow_m(self) -> dict[str, list[float]]:
        """Between the solution's levels."""
        return {
            name: head.law.at_full_flow_m(head.true_causes()).tolist()
            for name, head in self.by_plant.items()
        }
