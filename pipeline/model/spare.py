"""The content or room that a store has left for a call of reserve."""

from collections.abc import Iterable

from pipeline.solver.linear import Expr, value


def check_hours(sustain_hours: Iterable[float], interval_hours: float) -> list[float]:
    """The times into a call at which a store may be nearest its limit."""
    lengths = set(sustain_hours) - {0}
    return sorted(lengths | {interval_hours}) if lengths else []


class Spare:
    def __init__(self, edges: list[Expr], interval_hours: float, outside: int = 0) -> None:
        """At every edge of an interval, the opening first.

        That may lie beyond the limit, and so may the ends of the first `outside` intervals.
        """
        self._edges = [max(value(edges[0]), 0.0), *[0.0] * outside, *edges[outside + 1 :]]
        self._hours = interval_hours

    def during_call(self, t: int, hours: float, delay_hours: float = 0.0) -> Expr:
        """By the plan. A call that outlasts its interval finds the store as that left it."""
        place = t + (delay_hours + min(hours, self._hours)) / self._hours
        edge, share = divmod(round(min(place, len(self._edges) - 1), 9), 1)
        before = self._edges[int(edge)]
        return (1 - share) * before + share * self._edges[int(edge) + 1] if share else before
