"""Audits one day."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

from pipeline.audit.batteries import check_battery
from pipeline.audit.farms import check_farm
from pipeline.audit.figures import check_figures
from pipeline.audit.hydro import check_hydro_plant
from pipeline.audit.ledger import Ledger
from pipeline.audit.lines import check_lines, check_worst_overload
from pipeline.audit.merit import check_delivery, check_merit_order
from pipeline.audit.money import check_position, check_totals
from pipeline.audit.opening import check_opening
from pipeline.audit.orders import check_orders
from pipeline.audit.past.day import Handover, check_past
from pipeline.audit.past.earlier import check_against_earlier
from pipeline.audit.past.sheet import PastSheet, part_of
from pipeline.audit.redispatch import check_earlier_moves
from pipeline.audit.reserves import check_reserves_and_grid
from pipeline.audit.scenarios import first_stage_faults
from pipeline.audit.sheet import Sheet, Unreadable, has_given_orders
from pipeline.audit.thermal import check_thermal_unit
from pipeline.audit.water import check_water
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.softening import excusing


def audit_day(
    portfolio: Portfolio,
    inputs: DayInputs,
    plan: DayPlan,
    previous_state: State | None,
    earlier: DayPlan | None = None,
) -> list[str]:
    """The faults, if any. `previous_state` closed the day before; the first day has none.

    Given `earlier`, the version that a re-plan was made from, its past is compared with that.
    """
    if plan.first_open_s is None:
        faults = _whole_day_faults(portfolio, inputs, plan, previous_state)
    else:
        faults = _replan_faults(portfolio, inputs, plan, previous_state, earlier)
    return [f"{plan.day}: {fault}" for fault in faults]


def audit_rest(portfolio: Portfolio, inputs: DayInputs, rest: DayPlan) -> list[str]:
    """The rest of a day by itself, from the state that it says it starts in."""
    sheet = _rest_sheet(portfolio, inputs, rest)
    return [f"{rest.day}: {fault}" for fault in _faults(sheet, partial(_check_plan, sheet))]


def _whole_day_faults(
    portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, previous_state: State | None
) -> list[str]:
    delivers = plan.result["stage"] != "bid" or (portfolio.bids_curves and "bids" in plan.tables)
    delivers |= has_given_orders(plan)
    weighted = [
        (s.probability, scenario_plan)
        for s, scenario_plan in zip(inputs.scenarios, plan.scenarios, strict=False)
    ]
    if plan.result["redispatched"]:
        # The scenarios are those of the first stage, and were audited with it.
        delivers, plan = True, replace(plan, scenarios=[])
    inputs = replace(inputs, scenarios=[]) if delivers else inputs
    sheet = Sheet(_giving_way(portfolio, plan), inputs, plan, delivers or bool(inputs.scenarios))
    faults = _faults(
        sheet,
        partial(_check_from_midnight, sheet, previous_state),
        partial(check_figures, sheet, weighted),
        partial(_check_orders, sheet, portfolio),
        partial(_check_conduct, sheet),
        partial(_check_network, sheet, sheet),
    )
    if len(plan.scenarios) != len(inputs.scenarios):
        faults.append(f"{len(plan.scenarios)} scenarios are planned, of {len(inputs.scenarios)}")
    elif inputs.scenarios:
        for number, (scenario, scenario_plan) in enumerate(
            zip(inputs.scenarios, plan.scenarios, strict=True), 1
        ):
            sheet = Sheet(portfolio, inputs.in_scenario(scenario), scenario_plan, may_deviate=True)
            check = partial(_check_from_midnight, sheet, previous_state)
            found = _faults(sheet, check, partial(check_figures, sheet, []))
            faults += [f"scenario {number}: {fault}" for fault in found]
        faults = faults or first_stage_faults(portfolio, inputs, plan)
    return faults


def _replan_faults(
    portfolio: Portfolio,
    inputs: DayInputs,
    plan: DayPlan,
    previous_state: State | None,
    earlier: DayPlan | None,
) -> list[str]:
    """The past against the facts, and the rest as a day that starts where the past's rows end."""
    inputs, timeline = replace(inputs, scenarios=[]), inputs.timeline
    day = Sheet(portfolio, inputs, plan, may_deviate=True)
    first = int(timeline.edges_s.searchsorted(plan.first_open_s or 0))
    (record,) = plan.rows("replans")
    if first != timeline.edges_s.searchsorted(record["at_utc"].timestamp()) or first > day.count:
        return ["the re-plan does not start with the first interval after its time"]
    if earlier and record["earlier_version"] != earlier.result["version"]:
        return [f"the re-plan is not made from version {earlier.result['version']}"]
    if any(len(part_of(plan, timeline).tables[n]) != len(rows) for n, rows in plan.tables.items()):
        return ["a row lies outside the day"]
    if _faults(day, partial(check_opening, day, previous_state)):
        return day.faults
    handover, rest = Handover(plan.opening, {}, {}), None
    if first:
        before = inputs.before(first)
        past = PastSheet(portfolio, before, part_of(plan, before.timeline), may_deviate=True)
        if earlier:
            stood = PastSheet(portfolio, before, part_of(earlier, before.timeline), True)
            check_against_earlier(past, stood)
        try:
            handover = check_past(past, ends_day=first == day.count)
        except Unreadable as fault:
            past.faults.append(str(fault))
        day.faults += past.faults
    if first < day.count and not day.faults:
        after = inputs.since(first, handover.turbined_he)
        rest_plan = replace(part_of(plan, after.timeline), opening=handover.state)
        rest = _rest_sheet(portfolio, after, rest_plan)
        rest.faults = day.faults
        _faults(rest, partial(_check_plan, rest, handover.totals))
    return _faults(
        day,
        partial(check_figures, day, []),
        partial(_check_orders, day, portfolio),
        partial(_check_network, day, rest),
    )


def _rest_sheet(portfolio: Portfolio, inputs: DayInputs, rest: DayPlan) -> Sheet:
    """Where nothing was sold, the position itself must keep the market's limits."""
    is_sold = portfolio.planning.prices != "none" or inputs.trades.accepted_mw
    may_deviate = is_sold or portfolio.uncertainty.sources or rest.result["redispatched"]
    return Sheet(_giving_way(portfolio, rest), inputs, rest, bool(may_deviate))


def _giving_way(portfolio: Portfolio, plan: DayPlan) -> Portfolio:
    """After the auction, a hard limit whose breach is listed counts as soft, with no penalty.

    Before it, only the market's limits do, and only for orders that were given.
    """
    listed = {(row["owner"], row["limit_key"]) for row in plan.rows("breaches")}
    if plan.result["stage"] == "bid":
        listed = {
            limit
            for limit in listed
            if limit[0] in ("market", "imbalance") and has_given_orders(plan)
        }
    return excusing(portfolio, listed)


def _faults(sheet: Sheet, *checks: Callable[[], None]) -> list[str]:
    """Each check takes it that those before it have passed."""
    try:
        for check in checks:
            if not sheet.faults:
                check()
    except Unreadable as fault:
        sheet.faults.append(str(fault))
    return sheet.faults


def _check_orders(sheet: Sheet, portfolio: Portfolio) -> None:
    """Under the portfolio as written, whatever has given way since."""
    if "bids" in sheet.plan.tables:
        as_written = copy(sheet)
        as_written.portfolio = portfolio
        check_orders(as_written)


def _check_conduct(sheet: Sheet) -> None:
    """Orders are judged before they are sent. A re-plan or a re-dispatch may have to deviate."""
    if "bids" not in sheet.plan.tables:
        return
    result, is_given = sheet.plan.result, has_given_orders(sheet.plan)
    is_preview = result["stage"] == "bid" and (sheet.portfolio.bids_curves or is_given)
    if is_preview and not is_given:
        check_merit_order(sheet)
    if (is_preview or result["stage"] == "cleared") and not result["redispatched"]:
        check_delivery(sheet)


def _check_network(day: Sheet, planned: Sheet | None) -> None:
    """`planned` has the intervals that this version has planned."""
    if day.portfolio.network and len(day.plan.tables.get("line_flows", ())):
        check_worst_overload(day)
        check_earlier_moves(day)
        if planned and len(planned.plan.tables["line_flows"]):
            check_lines(planned)
        elif planned:
            day.faults.append("the rest of the day has no line flows")


def _check_from_midnight(sheet: Sheet, previous_state: State | None) -> None:
    check_opening(sheet, previous_state)
    _check_plan(sheet)


def _check_plan(sheet: Sheet, past_totals: dict[str, float] | None = None) -> None:
    portfolio, ledger = sheet.portfolio, Ledger()
    ledger.totals.update(past_totals or {})
    ledger.levels = {name: sheet.take("reservoir_levels", name) for name in portfolio.reservoirs}
    for names, check in (
        (portfolio.hydro_plants, check_hydro_plant),
        (portfolio.thermal_units, check_thermal_unit),
        (portfolio.farms, check_farm),
        (portfolio.batteries, check_battery),
    ):
        for name in names:
            check(sheet, ledger, name)
    check_water(sheet, ledger)
    check_reserves_and_grid(sheet, ledger)
    check_position(sheet, ledger)
    check_totals(sheet, ledger)
    sheet.require_all_taken()
