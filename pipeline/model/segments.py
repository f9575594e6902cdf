"""The segments of a piecewise linear curve, filled by the units that run on it.

Where the best segments come first, they fill in order by themselves. Elsewhere integers count the
units that have reached each segment.
"""

from collections.abc import Collection

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.solver.linear import Expr, Linear, merged, total, value
from pipeline.solver.problem import Row

# Keeps the order where water is free, which saves a round. Spilling is disliked by more.
_ORDER_EUR = 0.9 * TIE_BREAK_EUR


class Segments:
    def __init__(
        self,
        context: Context,
        running: Expr,
        count: int,
        widths: list[float],
        in_order: bool,
        forbidden: Collection[int] = (),
        full: int | None = None,
    ) -> None:
        """No unit may stop inside a `forbidden` segment.

        With `full`, that many segments are full whenever a unit runs, and the others need no rows.
        """
        self._problem = problem = context.problem
        self._running, self._widths, self._full = running, widths, full or 0
        self._ceilings: dict[int, Row] = {}
        # Without rows, only its bound keeps a unit that is out from filling a segment.
        most = count if full is None else -problem.least(-running)
        self._fills = [
            width * running if j < (full or 0) else problem.variable(0, most * width)
            for j, width in enumerate(widths)
        ]
        self.in_order = bool(forbidden) or (in_order and len(widths) > 1)
        self._reached = [running] * len(widths) + [0]
        if self.in_order:
            past_last = context.integer(count) if len(widths) - 1 in forbidden else 0
            self._reached = [running, *(context.integer(count) for _ in widths[1:]), past_last]
        for j, (fill, width) in enumerate(
            zip(self._fills, widths, strict=True) if full is None else ()
        ):
            self._ceilings[j] = problem.at_most(fill, width * self._reached[j])
            assert isinstance(fill, Linear)
            problem.dislike_at_last(fill, _ORDER_EUR * j / len(widths) * context.hours)
            if self.in_order:
                add_row = problem.equal if j in forbidden else problem.at_most
                add_row(width * self._reached[j + 1], fill)

    def filled(self, first: float) -> Expr:
        return total([first * self._running, *self._fills])

    def weighted(self, first: float, slopes: list[float]) -> Expr:
        gains = (slope * fill for slope, fill in zip(slopes, self._fills, strict=True))
        return total([first * self._running, *gains])

    def rises(self) -> list[Expr]:
        """A further fill of each segment, within what is left of it. Not if `in_order`."""
        problem = self._problem
        rises: list[Expr] = [0.0] * self._full
        for j in range(self._full, len(self._widths)):
            rises.append(rise := problem.variable())
            # The new row implies the fill's own, and so takes its place.
            if ceiling := self._ceilings.pop(j, None):
                problem.programme.rows[ceiling[1]] |= merged((-rise).terms)
            else:
                problem.at_most(self._fills[j] + rise, self._widths[j] * self._running)
        return rises

    def shares(self, points: list[float]) -> list[float]:
        """Where on the curve each running unit is, highest first."""
        running = round(value(self._running))
        if not self.in_order:
            return [points[0] + sum(map(value, self._fills)) / running for _ in range(running)]
        reached = [round(value(count)) for count in self._reached]
        loads: list[float] = []
        for j, fill in enumerate(self._fills):
            stopping = reached[j] - reached[j + 1]
            shared = value(fill) - self._widths[j] * reached[j + 1]
            loads += [points[j] + shared / stopping for _ in range(stopping)]
        return [points[-1]] * reached[-1] + loads[::-1]
