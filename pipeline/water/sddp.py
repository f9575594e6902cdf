"""Stochastic dual dynamic programming on a graph of stages. It knows nothing about water.

A line of nodes is the usual case. Several nodes to a stage are Markov states, and a cycle whose
chances add up to less than 1 is an endless horizon with a discount.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from pipeline.solver.background import raise_if_stopped
from pipeline.water.stage import Stage, StageProgramme

# A cut that lowers the future by less than this share of it is not worth its row.
_LEAST_CUT = 1e-9


class Outcomes(NamedTuple):
    """What may be seen before a stage decides, with a row per outcome.

    Outcome k fixes the stage's given columns at `factors[k] @ state + offsets[k]`, where `state`
    is what the stage before passed on. So noise may add to a state or multiply it.
    """

    chances: np.ndarray
    factors: np.ndarray
    offsets: np.ndarray


@dataclass(eq=False)
class Node:
    stage: Stage
    outcomes: Outcomes
    # With the chance of each. What they lack of 1 is the chance that all ends here.
    children: list[tuple[float, "Node"]] = field(default_factory=list)


class Visit(NamedTuple):
    node: Node
    # As the node passes it on.
    state: np.ndarray


class Estimate(NamedTuple):
    """No policy earns more than `bound`. That of the cuts earns `mean`, give or take `error`."""

    bound: float
    mean: float
    error: float


def root_node(size: int, ceiling: float, children: list[tuple[float, Node]]) -> Node:
    """It decides nothing. Its cuts are the worth of the opening state."""
    programme = StageProgramme()
    state = [programme.column() for _ in range(size)]
    certain = Outcomes(np.ones(1), np.eye(size)[None], np.zeros((1, size)))
    return Node(Stage(programme, state, state, ceiling), certain, children)


def iterate(
    root: Node, state: np.ndarray, random: np.random.Generator, steps: int | None = None
) -> None:
    """One pass forward along a random path, and one back that adds a cut at each step."""
    for node, passed in reversed(list(islice(_walk(root, state, random), steps))):
        add_cut(node, passed)


def add_cut(node: Node, state: np.ndarray) -> None:
    """Makes the node's future exact at `state`, as far as its children know theirs."""
    if not node.children:
        return
    value, slopes = _expected(node, state)
    if value < node.stage.future(state) - _LEAST_CUT * (1 + abs(value)):
        node.stage.add_cut(value - slopes @ state, slopes)


def estimate(root: Node, state: np.ndarray, paths: int, random: np.random.Generator) -> Estimate:
    """Simulates the policy on new paths.

    At each step the cuts promise some future, and the next stage, over all its outcomes, keeps a
    little less. The policy's expected earnings are the bound less the expected sum of these
    shortfalls. Unlike a plain sum of earnings, this leaves out the luck of the draw, so a few
    paths give a small error.
    """
    bound = _expected(root, state)[0]
    earnings = [
        bound
        - sum(
            node.stage.future(passed) - _expected(node, passed)[0]
            for node, passed in list(_walk(root, state, random))[1:]
            if node.children
        )
        for _ in range(paths)
    ]
    error = float(np.std(earnings, ddof=1)) / math.sqrt(paths)
    return Estimate(bound, float(np.mean(earnings)), error)


def _walk(node: Node, state: np.ndarray, random: np.random.Generator) -> Iterator[Visit]:
    raise_if_stopped()
    while True:
        yield Visit(node, state)
        child = _draw([chance for chance, _ in node.children], random)
        if child is None:
            return
        node = node.children[child][1]
        chances, factors, offsets = node.outcomes
        outcome = _draw(chances.tolist(), random) or 0
        node.stage.solve(factors[outcome] @ state + offsets[outcome])
        state = node.stage.state()


def _draw(chances: list[float], random: np.random.Generator) -> int | None:
    left = random.random()
    for index, chance in enumerate(chances):
        left -= chance
        if left < 0:
            return index
    return None


def _expected(node: Node, state: np.ndarray) -> tuple[float, np.ndarray]:
    """What the children earn from `state` on, and its slopes."""
    value, slopes = 0.0, np.zeros(len(state))
    for child_chance, child in node.children:
        chances, factors, offsets = child.outcomes
        values, gains = [], []
        for given in factors @ state + offsets:
            values.append(child.stage.solve(given))
            gains.append(child.stage.marginal_gains())
        value += child_chance * float(chances @ values)
        slopes += child_chance * np.einsum("k,kg,kgs->s", chances, gains, factors)
    return value, slopes
