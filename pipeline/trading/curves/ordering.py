"""Plans for all price paths whose volumes never fall as an interval's price rises.

Each path's own best plan does not keep that order. A small part is planned in all paths at once. A
large one is planned path by path, each pulled towards the nearest volumes that are in order, by the
alternating direction method of multipliers (ADMM).
"""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.day.inputs import Scenario
from pipeline.planning.curve_bids import solve_curves
from pipeline.planning.task import Task
from pipeline.solver.background import note_progress
from pipeline.solver.problem import Proof
from pipeline.trading.curves.isotonic import nearest_rising
from pipeline.trading.curves.price_paths import PricePaths
from pipeline.trading.curves.response import (
    HESITATION_EUR_MWH,
    PriceResponse,
    Pull,
    Response,
    read_response,
)
from pipeline.trading.curves.supply import supplies

_IN_ORDER_MW = 1e-4
# Across the part's range of power, the pull grows by this many times the paths' spread.
_PULL_SPREADS = 4
# Over-relaxation, which about halves the rounds.
_STRIDE = 1.5
# An unlikely path is pulled harder, so that it counts for this share of an ordinary one.
_LEAST_WEIGHT = 0.5


class Ranked(NamedTuple):
    """By rank and interval."""

    plan: np.ndarray
    prices_eur_mwh: np.ndarray
    volumes_mw: np.ndarray


def by_price(responses: list[Response], volumes_mw: list[np.ndarray]) -> Ranked:
    """Each interval's plans by rising price, and then by rising volume."""
    values = np.array([volumes_mw, [one.prices_eur_mwh for one in responses]])
    order = np.lexsort(values, axis=0)
    return Ranked(order, *np.take_along_axis(values[::-1], order[None], axis=1))


def are_in_order(responses: list[Response], kept: int) -> bool:
    volumes_mw = by_price(responses, [one.volumes_mw for one in responses]).volumes_mw
    return bool((np.diff(volumes_mw[:, :kept], axis=0) >= -_IN_ORDER_MW).all())


def ordered_jointly(
    task: Task, paths: PricePaths, free: list[Response], whole: bool
) -> tuple[list[Response], Proof]:
    """With every course of wind, sun and inflow. Water keeps its value in each `free` plan."""
    courses = physical_courses(task)
    scenarios = [
        replace(course, probability=float(chance * course.probability), price_eur_mwh=path.tolist())
        for chance, path in zip(
            paths.probability, paths.prices_eur_mwh - HESITATION_EUR_MWH, strict=True
        )
        for course in courses
    ]
    solution = solve_curves(replace(task, inputs=task.inputs.over(scenarios)), relaxed=not whole)
    responses = []
    for n, one in enumerate(free):
        first = n * len(courses)
        by_course = [
            read_response(fleet, supplies(fleet), one.prices_eur_mwh, solution.bids_mw[first])
            for fleet in solution.fleets[first : first + len(courses)]
        ]
        mean = partial(np.average, axis=0, weights=[course.probability for course in courses])
        responses.append(
            replace(
                one,
                volumes_mw=solution.bids_mw[first],
                head_gain_mw=mean([course.head_gain_mw for course in by_course]),
                supplies_mw=mean([course.supplies_mw for course in by_course]),
                scales=mean([course.scales for course in by_course]),
            )
        )
    return responses, solution.proof


def physical_courses(task: Task) -> list[Scenario]:
    """The scenarios, with those that differ only in price taken as one."""
    courses: dict[tuple, Scenario] = {}
    for one in task.inputs.all_scenarios:
        earlier = courses.get(one.physical_key)
        chance = one.probability + (earlier.probability if earlier else 0)
        courses[one.physical_key] = replace(one, probability=chance)
    return list(courses.values())


def ordered_by_pulling(
    model: PriceResponse, paths: PricePaths, free: list[Response], rounds: int, deadline: float
) -> tuple[list[Response], bool]:
    """`model` has remembered the `free` plans. Also says whether time ran out before the rounds."""
    prices, kept = paths.prices_eur_mwh, model.fleet.context.inputs.timeline.kept
    shares = paths.probability.clip(min=1e-6) * len(prices)
    weights = np.maximum(shares, _LEAST_WEIGHT)
    responses, volumes_mw = free, np.array([one.volumes_mw for one in free])
    range_mw = float(np.ptp(volumes_mw)) + 1
    pulls_eur_mw2_h = _PULL_SPREADS * paths.spread_eur_mwh / range_mw * weights / shares
    ordered_mw, owed_mw = _nearest_in_order(prices, volumes_mw, shares, kept), 0 * volumes_mw
    done, is_last = 0, time.monotonic() > deadline
    while not is_last:
        done += 1
        is_last = done >= rounds or time.monotonic() > deadline
        note_progress(f"fitting curves, round {done} of {rounds}")
        targets = zip(ordered_mw - owed_mw, pulls_eur_mw2_h, strict=True)
        pulls = [Pull(mw, eur, range_mw) for mw, eur in targets]
        if is_last:
            responses = model.to(prices, pulls=pulls)
            volumes_mw = np.array([one.volumes_mw for one in responses])
        else:
            volumes_mw = model.volumes_mw(prices, pulls)
        owed_mw += _STRIDE * volumes_mw + (1 - _STRIDE) * ordered_mw
        ordered_mw = _nearest_in_order(prices, owed_mw, weights, kept)
        owed_mw -= ordered_mw
    # From the last plans themselves, so that no volume lies beyond what a plan has had.
    ordered_mw = _nearest_in_order(prices, volumes_mw, weights if done else shares, kept)
    return [
        replace(one, volumes_mw=mw, stored_eur=first.stored_eur)
        for one, mw, first in zip(responses, ordered_mw, free, strict=True)
    ], done < rounds


def _nearest_in_order(
    prices_eur_mwh: np.ndarray, volumes_mw: np.ndarray, weights: np.ndarray, kept: int
) -> np.ndarray:
    """The look-ahead is not bid, and stays as it is."""
    ordered_mw = volumes_mw.copy()
    for t in range(kept):
        # Falling among equal prices, which pools them.
        order = np.lexsort((-volumes_mw[:, t], prices_eur_mwh[:, t]))
        ordered_mw[order, t] = nearest_rising(volumes_mw[order, t], weights[order])
    return ordered_mw
