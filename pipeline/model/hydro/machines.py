"""A group of identical turbines or pumps (Knežević et al., eq. 9-15, 21, 22 and 27)."""

from itertools import pairwise

import numpy as np

from pipeline.model.context import Context, Stage
from pipeline.model.outcome import UnitRun
from pipeline.model.segments import Segments
from pipeline.portfolio.hydro import NamedGroup
from pipeline.solver.linear import Expr, value

_OFF_CURVE_MW = 1e-5


class Machines:
    """Flow and power are positive here, for pumps too."""

    def __init__(
        self,
        context: Context,
        plant: str,
        group: NamedGroup,
        running: list[Expr],
        scale: list[float],
        is_open: bool = False,
    ) -> None:
        """`scale` is the head over the reference head. If `is_open`, no row ties `power_mw` yet."""
        self.group, self.running, self.scale = group, running, scale
        self._context, self._plant = context, plant
        curve = group.curve
        zones_m3s = np.interp(curve.forbidden_mw, curve.power_mw, curve.flow_m3s).round(9)
        # A point inside a zone would be a place to stop.
        outside = [
            q for q in np.round(curve.flow_m3s, 9) if not any(a < q < b for a, b in zones_m3s)
        ]
        self.points_m3s = points = np.union1d(outside, zones_m3s).tolist()
        forbidden = [j for j, q in enumerate(points) if any(a <= q < b for a, b in zones_m3s)]
        widths = np.diff(points).tolist()
        self.slopes = slopes = (np.diff([self.curve_mw(q) for q in points]) / widths).tolist()
        sign = -1 if group.pumps else 1
        best_first = all(sign * (a - b) >= -1e-12 for a, b in pairwise(slopes))
        self._key = (plant, group.units[0])
        exact = context.refinements.exact[self._key]
        full = None
        if context.lean and best_first and not (forbidden or group.pumps or exact):
            full = int(np.argmax([self.curve_mw(q) / q if q else 0 for q in points]))
        self.segments = [
            Segments(
                context, n, len(group.units), widths, not best_first or t in exact, forbidden, full
            )
            for t, n in enumerate(running)
        ]
        self.flow_m3s = [segments.filled(points[0]) for segments in self.segments]
        # At the reference head, and at the head that `scale` assumes.
        self.nominal_mw = [
            segments.weighted(curve.power_mw[0], slopes) for segments in self.segments
        ]
        self.assumed_mw = [
            mw if by == 1 else by * mw for mw, by in zip(self.nominal_mw, scale, strict=True)
        ]
        self.power_mw = self.assumed_mw
        if is_open:
            full_mw = len(group.units) * curve.power_mw[-1]
            self.power_mw = [context.problem.variable(0, by * full_mw) for by in scale]
        context.keep_decided(Stage.DISPATCH, plant, group.units, "flow_m3s", self.flow_m3s)
        if len(widths) > 1 and not context.relaxed:
            context.tighteners.append(self._tighten)

    def curve_mw(self, flow_m3s: float) -> float:
        curve = self.group.curve
        return float(np.interp(flow_m3s, curve.flow_m3s, curve.power_mw))

    def _tighten(self) -> bool:
        """Notes where the solution filled the segments out of order."""
        strays = [
            t
            for t, segments in enumerate(self.segments)
            if not segments.in_order
            and abs(
                self.scale[t] * sum(map(self.curve_mw, segments.shares(self.points_m3s)))
                - value(self.assumed_mw[t])
            )
            > _OFF_CURVE_MW
        ]
        return self._context.refinements.make_exact(self._key, strays, self._context.intervals)

    def unit_runs(self, idling_matters: bool) -> list[UnitRun]:
        """Running units are kept running. At no flow, a unit is on only if that matters."""
        group, sign = self.group, -1 if self.group.pumps else 1
        was_on = self._context.state.running[self._plant]
        order = sorted(group.units, key=lambda unit: unit not in was_on)
        flows = [segments.shares(self.points_m3s) for segments in self.segments]
        runs = []
        for unit in group.units:
            rank = order.index(unit)
            flow_m3s = [row[rank] if rank < len(row) else 0.0 for row in flows]
            running = [rank < len(row) and (idling_matters or row[rank] > 1e-7) for row in flows]
            power_mw = [
                sign * by * self.curve_mw(flow) if on else 0.0
                for flow, on, by in zip(flow_m3s, running, self.scale, strict=True)
            ]
            starts_eur = [
                group.curve.start_cost_eur * (now > before)
                for before, now in pairwise([unit in was_on, *running])
            ]
            runs.append(
                UnitRun(
                    self._plant,
                    unit,
                    "pump" if group.pumps else "hydro",
                    running,
                    power_mw,
                    [sign * flow for flow in flow_m3s],
                    start_cost_eur=starts_eur,
                )
            )
        return runs
