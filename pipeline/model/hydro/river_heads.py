"""The heads of a river's plants, as a solution has them."""

from pipeline.model.context import Context
from pipeline.model.hydro.head import head_m
from pipeline.model.hydro.plant import Plant
from pipeline.model.hydro.reservoir import Basin
from pipeline.portfolio.river import Route
from pipeline.solver.linear import Expr, value

# A head that is off by less than this share is left as it is.
_TOLERANCE = 1e-4


class RiverHeads:
    def __init__(
        self,
        context: Context,
        plants: dict[str, Plant],
        basins: dict[str, Basin],
        flow_m3s: dict[Route, list[Expr]],
    ) -> None:
        self._context, self._plants, self._basins = context, plants, basins
        self._flow_m3s = flow_m3s
        if not context.relaxed:
            context.head_updaters.append(self._update)

    def true_m(self) -> dict[str, list[float]]:
        names = [name for name in self._plants if self._context.portfolio.hydro_plants[name].head]
        basins = self._basins.items() if names else ()
        volumes_he = {name: list(map(value, basin.volume_he[1:])) for name, basin in basins}
        return {name: head_m(self._context, name, volumes_he) for name in names}

    def _update(self, pin: bool) -> bool:
        """With `pin`, the flows are held too, so that the next solve has the true heads."""
        true_m = self.true_m()
        if all(
            abs(true / used - 1) <= _TOLERANCE
            for name, heads_m in true_m.items()
            for true, used in zip(heads_m, self._plants[name].head_m, strict=True)
        ):
            return False
        for name, plant in self._plants.items():
            plant.update_head(true_m.get(name, []), pin)
        return True
