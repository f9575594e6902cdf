"""How many of a plant's units run: outages, starts, and never pumps and turbines together."""

from itertools import pairwise

from pipeline.model.context import Context, Stage
from pipeline.portfolio.hydro import NamedGroup
from pipeline.solver.linear import Expr


class HydroCommitment:
    def __init__(self, context: Context, name: str) -> None:
        plant = context.portfolio.hydro_plants[name]
        problem = context.problem
        self.groups: list[NamedGroup] = []
        self.available: list[list[int]] = []
        for group in plant.unit_groups():
            self._add_by_availability(context, name, group)
        self.running = [[context.commitment(most) for most in counts] for counts in self.available]
        problem.programme.hard_series += 0 if context.relaxed else len(self.groups)
        mixed = plant.turbines and plant.pumps
        self.pumping: list[Expr] = [context.commitment() if mixed else 0 for _ in context.intervals]
        # Steps to true heads hold the units, and can use only those that are on.
        may_idle = plant.head and not (context.decided or context.portfolio.reserves)
        for group, running, counts in zip(self.groups, self.running, self.available, strict=True):
            if may_idle and _idles_for_free(group):
                for n, count, pumping in zip(running, counts, self.pumping, strict=True):
                    problem.at_most(count * (1 - pumping), n)
            context.keep_decided(Stage.COMMITMENTS, name, group.units, "running", running)
            for n, pumping in zip(running, self.pumping, strict=True) if mixed else ():
                problem.at_most(n, len(group.units) * (pumping if group.pumps else 1 - pumping))
            if group.curve.start_cost_eur and not context.lean:
                before = len(set(group.units) & set(context.state.running[name]))
                for earlier, later in pairwise([before, *running]):
                    starts = problem.variable()
                    problem.at_most(later - earlier, starts)
                    context.earn(-group.curve.start_cost_eur * starts)

    def _add_by_availability(self, context: Context, name: str, group: NamedGroup) -> None:
        """Units are identical only if their outages are too."""
        alike: dict[tuple[bool, ...], list[str]] = {}
        whole_mw = context.inputs.outage_limit_mw(context.portfolio, name)
        for unit in group.units:
            unit_limit_mw = context.inputs.outage_limit_mw(context.portfolio, name, unit)
            in_service = tuple(min(mws) > 0 for mws in zip(unit_limit_mw, whole_mw, strict=True))
            alike.setdefault(in_service, []).append(unit)
        for in_service, units in alike.items():
            self.groups.append(group._replace(units=units))
            self.available.append([len(units) * ok for ok in in_service])


def _idles_for_free(group: NamedGroup) -> bool:
    curve = group.curve
    return not (group.pumps or curve.flow_m3s[0] or curve.power_mw[0] or curve.start_cost_eur)
