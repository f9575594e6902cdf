"""Works on the parts of a bid within one time limit, on two cores where that is quicker."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from pipeline.planning.task import Task
from pipeline.solver.background import CORES

Result = TypeVar("Result")
# Calls a function on each of two items at the same time, on threads or in processes.
SideBySide = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

# A larger part uses both cores by itself, and two at once would take much memory.
_MOST_PLANT_INTERVALS = 500
# Of a hydro plant's work, that of a thermal unit or a battery.
_OTHER_PLANT_SHARE = 0.5


def in_turn(parts: list[Task], deadline: float) -> Iterator[tuple[Task, float]]:
    """Each with an even share of the time that is left when its turn comes, and its deadline."""
    for done, part in enumerate(parts):
        seconds = (deadline - time.monotonic()) / (len(parts) - done)
        yield replace(part, seconds=seconds), time.monotonic() + seconds


def in_lanes(
    jobs: Sequence[Callable[[Task, float], Result]],
    parts: list[Task],
    deadline: float,
    both: SideBySide,
) -> list[Result]:
    """Each part's job takes it and its deadline. The parts of one lane come in turn."""
    lanes = _lanes(parts)
    work = [[(jobs[n], parts[n]) for n in lane] for lane in lanes]
    run = partial(_run, deadline)
    done = both(run, work) if len(lanes) > 1 else map(run, work)
    results = dict(zip(chain(*lanes), chain(*done), strict=True))
    return [results[n] for n in range(len(parts))]


def _run(deadline: float, lane: list[tuple[Callable[[Task, float], Result], Task]]) -> list[Result]:
    turns = in_turn([part for _, part in lane], deadline)
    return [job(*turn) for (job, _), turn in zip(lane, turns, strict=True)]


def _lanes(parts: list[Task]) -> list[list[int]]:
    """Two, if neither has more than twice the other's work."""
    works, sums = list(map(_work, parts)), [0.0, 0.0]
    lanes: list[list[int]] = [[], []]
    for n in sorted(range(len(parts)), key=lambda n: -works[n]):
        lighter = sums.index(min(sums))
        lanes[lighter].append(n)
        sums[lighter] += works[n]
    if CORES > 1 and 0 < max(sums) <= min(2 * min(sums), _MOST_PLANT_INTERVALS):
        return list(map(sorted, lanes))
    return [list(range(len(parts)))]


def _work(part: Task) -> float:
    portfolio = part.portfolio
    names = [name for spec in part.specs for name in spec.plants if name not in portfolio.farms]
    plants = sum(1 if name in portfolio.hydro_plants else _OTHER_PLANT_SHARE for name in names)
    return plants * part.inputs.timeline.count
