"""A plant's head, from the levels of the reservoirs above and below it."""

from collections.abc import Mapping

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.context import Context


def head_m(context: Context, name: str, volumes_he: Mapping[str, list[float]]) -> list[float]:
    """At each interval's mean volume, given the volumes at the intervals' ends."""
    plant = context.portfolio.hydro_plants[name]

    def level_m(reservoir: str | None) -> np.ndarray:
        assert reservoir is not None
        curve = context.portfolio.reservoirs[reservoir].level_curve
        assert curve is not None
        edges_hm3 = (
            np.array([context.state.volume_he[reservoir], *volumes_he[reservoir]]) / HE_PER_HM3
        )
        return np.interp((edges_hm3[:-1] + edges_hm3[1:]) / 2, curve.volume_hm3, curve.level_m)

    assert plant.head is not None
    tail_m = level_m(plant.to) if plant.head.tailwater_m is None else plant.head.tailwater_m
    return (level_m(plant.source) - tail_m).tolist()
