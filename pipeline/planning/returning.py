"""The quickest way back for a reservoir or battery that opens outside a hard limit.

That way then stands in for the limit, so no price can slow it and no penalty enters a water value.
"""

from dataclasses import replace
from itertools import takewhile

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs, ReturnPath
from pipeline.day.state import State
from pipeline.model.fleet import ComponentSpec, component_specs
from pipeline.planning.coupling import uncoupled_parts
from pipeline.planning.nearest import nearest_outcome, per_limit_unit
from pipeline.planning.splitting import solve_part
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.softening import LimitName, is_hard, softened

# Per HE or MWh, and hour. Above any worth of water, and below the charge for another hard limit.
_OUTSIDE_EUR = 1e5
# In HE or MWh: the solver's noise.
_NOISE = 1e-6


def with_return_paths(portfolio: Portfolio, inputs: DayInputs, opening: State) -> DayInputs:
    contents = {"hm3": opening.volume_he, "mwh": opening.energy_mwh}
    outside = {
        (name, key): limits
        for (name, key), limits in _store_limits(portfolio, inputs).items()
        if _is_beyond(key, contents[key[-3:]][name], limits[0]) and is_hard(portfolio, (name, key))
    }
    if not outside:
        return inputs
    soft = softened(
        portfolio, {limit: _OUTSIDE_EUR * per_limit_unit(limit[1]) for limit in outside}
    )
    specs, paths = _specs_around(portfolio, {name for name, _ in outside}), []
    courses = [inputs.inflow_m3s, *(scenario.inflow_m3s for scenario in inputs.scenarios)]
    for inflow_m3s in (c for n, c in enumerate(courses) if c not in courses[:n]):
        unpriced = replace(
            inputs,
            price_eur_mwh=[0.0] * inputs.timeline.count,
            inflow_m3s=inflow_m3s,
            scenarios=[],
            return_paths=[],
        )
        outcome = nearest_outcome(
            Task(soft, unpriced, opening, specs),
            lambda task: solve_part(task.portfolio, task.inputs, task.state, task.specs),
        )
        reached = {
            "hm3": {run.reservoir: run.volume_he for run in outcome.reservoirs},
            "mwh": {run.battery: run.energy_mwh for run in outcome.batteries},
        }
        paths += [
            ReturnPath(name, key, inflow_m3s, _while_outside(key, reached[key[-3:]][name], limits))
            for (name, key), limits in outside.items()
        ]
    return replace(inputs, return_paths=paths)


def _store_limits(portfolio: Portfolio, inputs: DayInputs) -> dict[LimitName, list[float]]:
    """In HE or MWh, by interval."""
    return {
        (name, key): [scale * limit for limit in inputs.profile(getattr(store, key))]
        for stores, keys, scale in (
            (portfolio.reservoirs, ("min_hm3", "max_hm3"), HE_PER_HM3),
            (portfolio.batteries, ("min_mwh", "max_mwh"), 1),
        )
        for name, store in stores.items()
        for key in keys
    }


def _is_beyond(key: str, content: float, limit: float) -> bool:
    return (limit - content if key.startswith("min") else content - limit) > _NOISE


def _while_outside(key: str, contents: list[float], limits: list[float]) -> list[float]:
    pairs = takewhile(lambda pair: _is_beyond(key, *pair), zip(contents, limits, strict=True))
    slack = -_NOISE if key.startswith("min") else _NOISE
    return [max(content + slack, 0.0) for content, _ in pairs]


def _specs_around(portfolio: Portfolio, stores: set[str]) -> list[ComponentSpec]:
    """All that can hasten or hinder these stores."""
    specs, market = component_specs(portfolio), portfolio.market
    if (market.max_sale_mw, market.max_purchase_mw) != (None, None):
        return specs
    return [
        spec
        for part in uncoupled_parts(portfolio, specs)
        if any(stores & {*spec.plants, *spec.reservoirs} for spec in part)
        for spec in part
    ]
