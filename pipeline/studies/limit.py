"""The limit: the most profit that any strategy could make over a range and end where one did.

It is the one model, relaxed, knowing every price and inflow. Parts that no row joins are solved
apart, and only again for a strategy that ends otherwise in that part.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.battery import Storage
from pipeline.model.component import Component
from pipeline.model.context import Context
from pipeline.model.contract import Delivery
from pipeline.model.fleet import ComponentSpec, Fleet, component_specs
from pipeline.model.hydro.river import River
from pipeline.model.market import limit_position, sell
from pipeline.model.refinements import Refinements
from pipeline.planning.coupling import uncoupled_parts
from pipeline.planning.states import opening_state
from pipeline.portfolio.limits import LIMITS
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.softening import LimitName, softened
from pipeline.project.project import Project
from pipeline.solver.background import in_background
from pipeline.solver.held import HeldProgramme
from pipeline.solver.linear import Expr, Linear, total
from pipeline.solver.problem import Problem
from pipeline.solver.programme import Infeasible, OutOfTime
from pipeline.studies.limit_course import Course, range_inputs
from pipeline.studies.limit_portfolio import contract_series, loosened, replayed_outages
from pipeline.trading.parts import has_market_limit

# Rows and columns together. Each takes about 2 kB.
MOST_SIZE = 1_500_000
MOST_SECONDS = 1800
# The simplex method's time grows with the square of a river's horizon, the interior point's less.
INTERIOR_POINT_SIZE = 200_000
# What a replay's rounding may add up to, in HE, MWh or a limit's own unit.
_SLACK = 1e-5


def limits_eur(
    portfolio: Portfolio, inputs: DayInputs, opening: State, courses: list[Course]
) -> list[float]:
    """For each course. `inputs` span the range. A HeadraceError says why there is no limit."""
    by_broken = defaultdict(list)
    for number, course in enumerate(courses):
        by_broken[_broken_limits(course)].append(number)
    days, limits = inputs.timeline.days, [math.nan] * len(courses)
    try:
        for broken, numbers in by_broken.items():
            size = _Horizon(portfolio, inputs.before(len(days[0])), opening, broken).size
            if size * len(days) > MOST_SIZE:
                raise HeadraceError(
                    f"the range is too long. Choose at most {MOST_SIZE // size} days."
                )
            log.info(f"limit: about {size * len(days):,} rows and columns")
            horizon = partial(_Horizon, portfolio, inputs, opening, broken)
            alike = [courses[n] for n in numbers]
            by_part = [horizon(part).solve(alike) for part in _parts(portfolio)]
            for number, eur in zip(numbers, np.sum(by_part, axis=0).tolist(), strict=True):
                limits[number] = round(eur + max(courses[number].imbalance_gain_eur, 0), 2)
    except Infeasible:
        raise HeadraceError(
            "no plan over the whole range keeps the portfolio's limits and ends at these volumes."
        ) from None
    except OutOfTime:
        raise HeadraceError(
            f"its programme was not solved in {MOST_SECONDS} s. Choose a shorter range."
        ) from None
    except MemoryError:
        raise HeadraceError("the memory ran out. Choose a shorter range.") from None
    return limits


def project_limits_eur(
    project: Project,
    days: list[date],
    ends: list[State | Mapping[str, float]],
    opening: State | None = None,
) -> list[float]:
    """From `opening` or the initial values, to each of `ends`: a state, or hm3 by reservoir.

    Volumes alone include the water on its way, and leave all else as it opened.
    """
    inputs = range_inputs(project, days)
    first = opening_state(project.portfolio, opening, project.measured.get(days[0], []))

    def state(end: State | Mapping[str, float]) -> State:
        if isinstance(end, State):
            return end
        volume_he = first.volume_he | {name: HE_PER_HM3 * hm3 for name, hm3 in end.items()}
        return first.model_copy(update={"volume_he": volume_he, "travelling": []})

    return limits_eur(project.portfolio, inputs, first, [Course(state(end)) for end in ends])


def _parts(portfolio: Portfolio) -> list[list[int]]:
    """Each by the numbers of its components."""
    specs = component_specs(portfolio)
    parts = [specs] if has_market_limit(portfolio) else uncoupled_parts(portfolio, specs)
    return [list(map(specs.index, part)) for part in parts]


def _broken_limits(course: Course) -> frozenset[LimitName]:
    """Without end targets, which the limit does not have, and without sold reserve and bids."""
    return frozenset(
        (owner, key)
        for owner, key in course.breaches
        if key in LIMITS and not key.startswith("end_") and key not in ("sold_mw", "no_shortfall")
    )


class _Horizon:
    def __init__(
        self,
        portfolio: Portfolio,
        inputs: DayInputs,
        opening: State,
        broken: Collection[LimitName],
        part: list[int] | None = None,
    ) -> None:
        self._true = portfolio.model_copy(update={"outages": replayed_outages(portfolio)})
        loose, self._wastes = loosened(portfolio, broken)
        self._excused = self._excuses(loose, inputs)
        agreed_mw = {
            contract_series(n): inputs.profile(c.mw) for n, c in portfolio.contracts.items()
        }
        self._context = context = Context(
            softened(loose, dict.fromkeys([*broken, *self._excused], 0.0)),
            replace(inputs, series=inputs.series | agreed_mw),
            opening,
            Problem("HiGHS"),
            Refinements(),
            relaxed=True,
            # Units that hold reserve run below their best point.
            lean=not portfolio.reserves,
        )
        specs = [
            replace(spec, build=partial(self._build, spec))
            for number, spec in enumerate(component_specs(loose))
            if part is None or number in part
        ]
        # The column of each store's content at the end, by the field of State and the name.
        self._ends: dict[tuple[str, str], int] = {}
        position_mw = Fleet(context, specs).position_mw
        sell(context, position_mw)
        limit_position(context, position_mw)
        context.problem.aim_at(total(context.earnings_eur) - total(context.steering_eur))
        self.size = 1 + len(context.problem.programme.low) + len(context.problem.programme.rows)

    def _excuses(self, loose: Portfolio, inputs: DayInputs) -> dict[LimitName, dict[int, float]]:
        """By interval, where one horizon would be stricter than the days are one by one."""
        excused: dict[LimitName, dict[int, float]] = defaultdict(dict)
        last, last_day = inputs.timeline.count - 1, inputs.timeline.days[-1]
        for name, contract in loose.contracts.items():
            if contract.band:
                excused[name, "total_days"][last] = math.inf
        for name, plant in loose.hydro_plants.items():
            if plant.max_daily_hm3 is not None and len(last_day) * inputs.timeline.hours < 24:
                # The model takes a short last day for one that the look-ahead cuts.
                excused[name, "max_daily_hm3"][last] = inputs.profile(plant.max_daily_hm3)[-1] / 24
            for span in inputs.outage_spans(self._true, name):
                t = int(np.searchsorted(inputs.timeline.edges_s[1:], span.begins_s, "right"))
                for limit in ((name, "ramp_m3s_h"), (plant.source, "release_ramp_m3s_h")):
                    excused[limit][t] = math.inf
        for name, reservoir in loose.reservoirs.items():
            if reservoir.min_release_m3s:
                # If rigid, it gets rows that count running units, of which the lean form has few.
                excused[name, "min_release_m3s"] = {}
        return excused

    def _build(self, spec: ComponentSpec, context: Context) -> Component:
        component = spec.build(context)
        if isinstance(component, River):
            for name in component.plants:
                component.power_mw[name] = self._with_waste(component, name)
            for name, basin in component.basins.items():
                self._note_end("volume_he", name, basin.content_he)
        elif isinstance(component, Storage):
            self._note_end("energy_mwh", spec.plants[0], component.end_mwh)
        elif isinstance(component, Delivery):
            self._note_end("ahead_mwh", component.name, component.ahead_mwh)
        return component

    def _note_end(self, field: str, name: str, content: Expr) -> None:
        if isinstance(content, Linear):
            end = self._context.problem.variable(None)
            self._context.problem.equal(end, content)
            self._ends[field, name] = end.terms[0][0]

    def _with_waste(self, river: River, name: str) -> list[Expr]:
        """A low head or a poor efficiency pays where power is unwanted."""
        context, plant, waste = self._context, river.plants[name], self._wastes[name]
        portfolio, problem, power_mw = context.portfolio, context.problem, list(plant.power_mw)
        is_capped = portfolio.market.max_sale_mw is not None or bool(portfolio.grid_connections)
        derated_mw = context.inputs.outage_limit_mw(self._true, name)
        for t, price in enumerate(context.inputs.price_eur_mwh if waste != (1, 1) else []):
            if price < 0 or is_capped or derated_mw[t] < math.inf:
                lost_mw, pump_mw = problem.variable(), plant.pump_mw[t]
                most_mw = (1 - waste.turbines) * (power_mw[t] + pump_mw) + (
                    waste.pumps - 1
                ) * pump_mw
                problem.at_most(lost_mw, most_mw)
                power_mw[t] = power_mw[t] - lost_mw
                if derated_mw[t] < math.inf:
                    problem.at_most(power_mw[t], derated_mw[t])
                    problem.at_most(-derated_mw[t], power_mw[t])
        return power_mw

    def solve(self, courses: list[Course]) -> list[float]:
        """By the simplex method, each after the first starts from the solution before it."""
        problem = self._context.problem
        problem.require_consistent()
        held = HeldProgramme(problem.programme)
        held.drop_rows(problem.programme.droppable_rows)
        by_course = [tuple(self._bounds(course).items()) for course in courses]
        values_eur = {}
        for bounds in dict.fromkeys(by_course):
            if bounds:
                columns, ranges = zip(*bounds, strict=True)
                held.set_bounds(np.array(columns, np.int32), *np.array(ranges).T)
            if self.size == 1:
                cost_eur = problem.programme.fixed_cost
            elif self.size > INTERIOR_POINT_SIZE:
                cost_eur = in_background(partial(held.least_cost_inside, MOST_SECONDS))
            else:
                cost_eur = in_background(partial(held.solve, seconds=MOST_SECONDS))
            if cost_eur == math.inf:
                raise Infeasible
            values_eur[bounds] = -cost_eur
        return [values_eur[bounds] for bounds in by_course]

    def _bounds(self, course: Course) -> dict[int, tuple[float, float]]:
        """By column: the course's end, and its breaches."""
        closing, starts_s = course.closing, self._context.inputs.timeline.edges_s.tolist()
        ends = {key: getattr(closing, key[0])[key[1]] for key in self._ends}
        for parcel in closing.travelling:
            hours = (parcel.until_minute - parcel.from_minute) / 60
            if ("volume_he", parcel.to) in ends:
                ends["volume_he", parcel.to] += parcel.flow_m3s * hours
        bounds = {}
        for (field, name), end in ends.items():
            # What a period has missed is not carried on, so the state does not show it.
            slack = math.inf if (name, "total_days") in course.breaches else _SLACK
            bounds[self._ends[field, name]] = end - slack, end + slack
        for breach, excess in self._context.breaches:
            assert isinstance(excess, Linear)
            limit, t = (breach.owner, breach.limit), breach.interval
            amount = self._excused.get(limit, {}).get(t, 0.0)
            if limit in course.breaches:
                amount += course.breaches[limit].get(starts_s[t], 0.0)
            bounds[excess.terms[0][0]] = 0.0, amount / breach.amount + _SLACK * bool(amount)
        return bounds
