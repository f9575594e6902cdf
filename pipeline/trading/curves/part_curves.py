"""The curves of one part of the portfolio, from its plans on many paths of prices."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.orders import Curve
from pipeline.planning.splitting import explained
from pipeline.planning.task import Task
from pipeline.solver.background import note_progress
from pipeline.solver.programme import Infeasible, OutOfTime
from pipeline.solver.status import Status, status_of, worst_status
from pipeline.trading.curves.beyond_paths import opened_beyond_paths
from pipeline.trading.curves.joint import differs_only_in_price, ordered_as_copies
from pipeline.trading.curves.merit_order import merit_order_curves
from pipeline.trading.curves.negative_prices import may_pay_below_zero, without_negative_sales
from pipeline.trading.curves.ordering import (
    are_in_order,
    ordered_by_pulling,
    ordered_jointly,
    physical_courses,
)
from pipeline.trading.curves.price_paths import PriceGrid, PricePaths, price_paths
from pipeline.trading.curves.probing import at_price_limit, with_steps_found
from pipeline.trading.curves.reserve_room import leaving_reserve
from pipeline.trading.curves.response import (
    PriceResponse,
    Response,
    assemble_part,
    with_forecast_heads,
)
from pipeline.trading.curves.runnable import (
    runnable_mw,
    spinning_reserve,
    stepping_over,
    without_trickles,
)
from pipeline.trading.curves.smoothing import smoothed
from pipeline.trading.curves.supply import Range
from pipeline.trading.parts import (
    has_flow_ramp,
    has_inertia,
    has_reserve,
    links_intervals,
    restricts_delivery,
    without_reserves,
)

# Sizes are in columns of the model. Programmes, rounds and probes grow with planning.effort.
# Up to this size, a plan with whole units takes milliseconds.
SMALL_COLUMNS = 1200
# All paths in one programme; and that where the user asks for what only this can give.
_JOINT_COLUMNS, _ASKED_JOINT_COLUMNS = 40_000, 150_000
# Rounds of pulling times the size, and the fewest and most rounds.
_ROUND_COLUMNS, _ROUNDS = 30_000, (3, 20)
# Solves that look for steps, and the largest model that gets them if it has no inertia.
_PROBES, _PROBED_COLUMNS = 120, 4000
# Columns per interval, up to which curves are firmed.
_FIRMED_COLUMNS = 80
# In spreads of the paths: how slowly a store opens up beyond them.
_TAIL_SPREADS = 15
# Groups of units times intervals, from which a river is fitted without its units' own starts.
_LEAN_GROUP_INTERVALS = 600
# The same, from which reserve only bounds the curves and is not in the fit.
_RESERVE_GROUP_INTERVALS = 240
# With this many groups of units, a part has enough stores to go on rising with far prices.
_LONG_RIVER_GROUPS = 8


@dataclass(frozen=True)
class PartCurves:
    curves: list[Curve]
    gap_eur: float = 0.0
    status: Status = "optimal"
    # By interval and without the farms, if the curves are still to be firmed.
    runnable_mw: list[list[Range]] | None = None
    # By interval, whether firming may move a sale to a negative price.
    may_sell_below_zero: np.ndarray | bool = False


@dataclass(frozen=True)
class _Fit:
    responses: list[Response]
    gap_eur: float = 0.0
    status: Status = "optimal"
    # Whether each path has its own best plan.
    is_exact: bool = False
    tail_eur_mwh: float = 0.0
    # With a tail, the responses are the floor's, the cap's, and then those of these paths.
    paths: PricePaths | None = None


def part_curves(grid: PriceGrid, task: Task, deadline: float) -> PartCurves:
    """There are sound curves once each path has its own plan. The time limit ends what follows."""
    timeline, tick_mw = task.inputs.timeline, task.portfolio.market.volume_tick_mw
    reserve_apart = has_reserve(task) and _turbine_intervals(task) >= _RESERVE_GROUP_INTERVALS
    model, fit = _fitted(without_reserves(task) if reserve_apart else task, grid, deadline)
    intervals, supplies = range(timeline.kept), model.supplies
    curves = merit_order_curves(supplies, fit.responses, grid, timeline.kept, fit.tail_eur_mwh)
    needs_firming = not reserve_apart and _needs_firming(task, model)
    # Only firming can tell whether the further offers leave a dear day deliverable.
    if needs_firming and fit.tail_eur_mwh and fit.paths:
        _, cap, *plans = fit.responses
        likely = list(compress(plans, fit.paths.is_forecast))
        curves = opened_beyond_paths(model, curves, likely, cap, grid)
    scales, held = np.array([one.scales for one in fit.responses]), spinning_reserve(task)
    runnable = [runnable_mw(supplies, scales, held, t, tick_mw) for t in intervals]
    if model.fleet.context.lean and not fit.is_exact:
        curves = smoothed(curves, timeline.hours)
        runnable = [without_trickles(ranges, supplies) for ranges in runnable]
    timed_out = False
    if reserve_apart:
        curves, timed_out = leaving_reserve(task, curves, grid)
    curves = [stepping_over(*pair, grid) for pair in zip(curves, runnable, strict=True)]
    if links_intervals(task) and not task.inputs.scenarios:
        curves = without_negative_sales(model, fit.responses[0], curves, runnable, grid)
    status = worst_status([fit.status, status_of(timed_out)])
    if not needs_firming:
        return PartCurves(curves, fit.gap_eur, status)
    farms = {name for name, farm in task.portfolio.farms.items() if farm.curtailable}
    runnable = [runnable_mw(supplies, scales, held, t, tick_mw, farms) for t in intervals]
    return PartCurves(curves, fit.gap_eur, status, runnable, may_pay_below_zero(model))


def _needs_firming(task: Task, model: PriceResponse) -> bool:
    """A larger part has other plants to make up for one. With scenarios, a miss is intended."""
    columns = model.columns - sum(river.outlook_columns for river in model.fleet.rivers)
    is_small = (
        len(model.supplies) < _LONG_RIVER_GROUPS
        and columns <= _FIRMED_COLUMNS * task.inputs.timeline.count
    )
    return is_small and restricts_delivery(task) and not task.inputs.scenarios


def _fitted(task: Task, grid: PriceGrid, deadline: float) -> tuple[PriceResponse, _Fit]:
    timeline = task.inputs.timeline
    with explained(task.portfolio, timeline, partial(assemble_part, task, elastic=True)):
        note_progress(f"planning on {len(task.inputs.price_paths)} price paths")
        if not (links_intervals(task) or task.inputs.scenarios):
            model = PriceResponse(task)
            return model, _Fit(model.to(np.outer(grid[:2], np.ones(timeline.count))))
        lean = _turbine_intervals(task) >= _LEAN_GROUP_INTERVALS
        task = with_forecast_heads(task, lean)
        model = PriceResponse(task, lean=lean)
        if model.columns < SMALL_COLUMNS and model.fleet.context.refinements.exact:
            model = PriceResponse(task, exact=True)
        return model, _linked_fit(task, model, grid, deadline)


def _turbine_intervals(task: Task) -> int:
    plants = task.portfolio.hydro_plants
    groups = sum(len(plants[n].turbines) for spec in task.specs for n in spec.plants if n in plants)
    return groups * task.inputs.timeline.count


def fits_jointly(task: Task, columns: int, paths: PricePaths) -> bool:
    portfolio = task.portfolio
    asked = (
        task.inputs.scenarios or portfolio.bidding.whole_units or portfolio.uncertainty.risk_weight
    )
    size = columns * len(paths.probability) * len(physical_courses(task))
    return size <= portfolio.planning.effort * (_ASKED_JOINT_COLUMNS if asked else _JOINT_COLUMNS)


def _linked_fit(task: Task, model: PriceResponse, grid: PriceGrid, deadline: float) -> _Fit:
    kept, small = task.inputs.timeline.kept, model.columns < SMALL_COLUMNS
    # Every unit that a reserve keeps on must show at the floor, and a ramp's true reach at the cap.
    whole = small and (has_reserve(task) or has_flow_ramp(task))
    model.to([np.array(task.inputs.price_eur_mwh)])
    floor = at_price_limit(model, grid.floor_eur_mwh, -1, whole)
    cap = at_price_limit(model, grid.cap_eur_mwh, 1, whole)
    is_ample = floor.is_one_plan and cap.is_one_plan
    is_long_river = len(model.supplies) >= _LONG_RIVER_GROUPS
    paths = price_paths(task.inputs, grid, far=is_ample or is_long_river)
    tail_eur_mwh = 0 if is_ample else _TAIL_SPREADS * paths.spread_eur_mwh
    free = model.to(paths.prices_eur_mwh, remember=True)
    # Beyond the paths, the other intervals are taken to stay as in the outermost ones.
    ends = [
        replace(floor.response, stored_eur=free[0].stored_eur),
        replace(cap.response, stored_eur=free[-1].stored_eur),
    ]
    if are_in_order(free, kept) and not task.inputs.scenarios:
        if model.columns >= (SMALL_COLUMNS if has_inertia(task) else _PROBED_COLUMNS):
            return _Fit(_within(ends, free), is_exact=True, tail_eur_mwh=tail_eur_mwh, paths=paths)
        paths_and_limits = [*(end.prices_eur_mwh for end in ends), *paths.prices_eur_mwh]
        plans = model.to(paths_and_limits, whole=True)
        if is_ample and are_in_order(plans, kept):
            probes = round(task.portfolio.planning.effort * _PROBES)
            return _Fit(with_steps_found(model, plans, grid, probes, has_inertia(task)))
        if are_in_order(plans[2:], kept):
            return _Fit(_within(ends, plans[2:]), tail_eur_mwh=tail_eur_mwh, paths=paths)
    fit = _ordered(task, model, paths, free, deadline)
    if task.inputs.scenarios:
        # A bid may exceed the expected output, where a surplus costs more than a shortfall.
        volumes_mw = np.array([one.volumes_mw for one in [*ends, *fit.responses]])
        ends = [
            replace(ends[0], volumes_mw=volumes_mw.min(axis=0)),
            replace(ends[1], volumes_mw=volumes_mw.max(axis=0)),
        ]
    return replace(
        fit, responses=_within(ends, fit.responses), tail_eur_mwh=tail_eur_mwh, paths=paths
    )


def _within(ends: list[Response], responses: list[Response]) -> list[Response]:
    least_mw, most_mw = (end.volumes_mw for end in ends)
    return [
        *ends,
        *(replace(r, volumes_mw=r.volumes_mw.clip(least_mw, most_mw)) for r in responses),
    ]


def _ordered(
    task: Task, model: PriceResponse, paths: PricePaths, free: list[Response], deadline: float
) -> _Fit:
    portfolio, effort = task.portfolio, task.portfolio.planning.effort
    if fits_jointly(task, model.columns, paths):
        if (seconds := deadline - time.monotonic()) > 0:
            # The part has a plan, so an error can only say that none was found in time.
            with suppress(HeadraceError, OutOfTime, Infeasible):
                whole = portfolio.bidding.whole_units or _needs_whole_unit(task, model)
                if not whole and differs_only_in_price(task):
                    return _Fit(*ordered_as_copies(task, paths, free, deadline))
                responses, proof = ordered_jointly(
                    replace(task, seconds=seconds), paths, free, whole
                )
                return _Fit(responses, proof.gap_eur, proof.status)
    elif portfolio.bidding.whole_units or portfolio.uncertainty.risk_weight:
        log.warning(
            f"{task.inputs.timeline.day}: {model.supplies[0].plant} and the plants joined to it "
            "are too many for bidding.whole_units and uncertainty.risk_weight, so their curves are "
            "made without. Raise planning.effort, or lower bidding.scenarios."
        )
    rounds = round(effort * np.clip(_ROUND_COLUMNS / model.columns, *_ROUNDS))
    responses, timed_out = ordered_by_pulling(model, paths, free, rounds, deadline)
    return _Fit(responses, status=status_of(timed_out))


def _needs_whole_unit(task: Task, model: PriceResponse) -> bool:
    """No other unit can make up for a lone one's being partly on.

    For a thermal unit, rounding and firming afterwards do as well, in a fraction of the time.
    """
    first, *others = model.supplies
    return not others and first.count == 1 and first.plant not in task.portfolio.thermal_units
