"""What a planner should know of a plan before bidding it."""

import numpy as np
import pandas as pd

from pipeline.basics.timeline import Timeline, to_seconds
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.clearing import cleared_mw
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Orders
from pipeline.day.plan import DayPlan
from pipeline.model.outcome import Breach
from pipeline.planning.decisions import breaches_of
from pipeline.planning.diagnosis import describe_breaches
from pipeline.planning.metres import as_given
from pipeline.planning.past.runs import rows_within
from pipeline.planning.river_warnings import passes_turbines_by, river_warnings
from pipeline.portfolio.limits import SOLD_RESERVE
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.softening import is_hard

# The bid's tick.
_HEAD_ERROR_MW = 0.1
# A plan that stops on effort, or at a local optimum, is good enough within the larger of these.
_FAIR_GAP_EUR, _FAIR_GAP_SHARE = 1500.0, 0.002
_HARD_LIMIT = (
    "no plan keeps every hard limit, so this is the nearest. {}. Check it before it is run; the "
    "view breaches has each interval."
)


def is_unproven(portfolio: Portfolio, plan: DayPlan) -> bool:
    """Whether its gap is worth a planner's attention."""
    result, positions = plan.result, plan.tables["positions"]
    if result["status"] not in ("effort_limit", "local_optimum"):
        return result["status"] != "optimal"
    # No order depends on the plan beside a curve bid.
    if result["stage"] == "bid" and portfolio.bids_curves:
        return False
    revenue_eur = positions["market_revenue_eur"].abs().sum()
    return result["gap_eur"] > max(_FAIR_GAP_EUR, _FAIR_GAP_SHARE * revenue_eur)


def needs_inputs(plan: DayPlan) -> bool:
    """Whether it lacks its inputs, and some of its warnings cannot be told without them."""
    return plan.inputs is None and (passes_turbines_by(plan) or len(plan.tables["breaches"]) > 0)


def plan_warnings(
    portfolio: Portfolio, plan: DayPlan, inputs: DayInputs | None = None
) -> list[str]:
    """`inputs` are those of a bid, which does not hold its own."""
    inputs = plan.inputs or inputs
    result, timeline, warnings = plan.result, portfolio.timeline(plan.day), []
    if is_unproven(portfolio, plan) and result["status"] == "local_optimum":
        warnings.append(
            "the heads move so far that the plan is only known to be the best of those near it; "
            f"one up to {result['gap_eur']:,.0f} EUR better is not ruled out."
        )
    elif is_unproven(portfolio, plan):
        limit, key = (
            ("time", "time_limit_seconds")
            if result["status"] == "time_limit"
            else ("effort", "effort")
        )
        warnings.append(
            f"stopped at the {limit} limit; a plan up to {result['gap_eur']:,.0f} EUR better may "
            f"exist. Raise planning.{key} to look further."
        )
    if result["lookahead_hours"] + 1 <= portfolio.planning.lookahead_hours:
        warnings.append(
            f"the look-ahead is cut to {result['lookahead_hours']:g} hours, where an input ends."
        )
    if result["max_head_error_mw"] > _HEAD_ERROR_MW:
        warnings.append(
            f"a unit's power at the true head is up to {result['max_head_error_mw']:.1f} MW off "
            "the plan. See head_error_mw in the view schedule."
        )
    if isinstance(result["fallback"], str):
        warnings.append(f"the bid is made with a fallback for {result['fallback']}.")
    warnings += _acceptance_warnings(portfolio, plan) + _imbalance_warnings(portfolio, plan)
    warnings += _correction_warnings(plan) + _planned_losses(portfolio, plan)
    warnings += _line_warnings(plan) + _sudden_falls(portfolio, plan) + _no_starts(portfolio, plan)
    warnings += river_warnings(portfolio, plan, inputs) if inputs else []
    floor, cap = price_limits_eur_mwh(portfolio.market, plan.day)
    prices = plan.tables["positions"]["price_eur_mwh"]
    if prices.min() < floor or prices.max() > cap:
        warnings.append(
            f"a price lies outside the auction's limits of {floor:g} to {cap:g} EUR/MWh."
        )
    breaches = breaches_of(plan, timeline)
    unheld = [breach for breach in breaches if breach.limit == SOLD_RESERVE]
    warnings += [
        f"reserve that was sold is not held. {line}. Tell its buyer; the view breaches has each "
        "interval."
        for line in describe_breaches(unheld, timeline)
    ]
    hard = [breach for breach in breaches if is_hard(portfolio, (breach.owner, breach.limit))]
    outside = [breach for breach in hard if _is_returning(portfolio, plan, timeline, hard, breach)]
    broken = [breach for breach in hard if breach not in outside]
    soft = [breach for breach in breaches if breach not in hard and breach not in unheld]
    return warnings + [
        text.format(line)
        for text, listed in (
            ("a store is outside its limits, and returns as fast as it can. {}", outside),
            (_HARD_LIMIT, broken),
            ("a soft limit is broken. {}", soft),
        )
        for line in describe_breaches([as_given(portfolio, inputs, b) for b in listed], timeline)
    ]


def _is_returning(
    portfolio: Portfolio, plan: DayPlan, timeline: Timeline, hard: list[Breach], breach: Breach
) -> bool:
    """Whether a store has been outside this limit since midnight, or since a re-plan began."""
    name, key = breach.owner, breach.limit
    if key not in ("min_hm3", "max_hm3", "min_mwh", "max_mwh"):
        return False
    # In a bid, and for a battery, no limit gives way for another reason.
    if plan.inputs is None or key.endswith("mwh"):
        return True
    starts = {0, *(t for t, _ in rows_within(plan, "replan_starts", timeline))}
    first = max(t for t in starts if t <= breach.interval)
    levels_he = plan.tables["reservoir_levels"].query("reservoir == @name")["volume_he"]
    opening_hm3 = [plan.opening.volume_he[name], *levels_he][first] / HE_PER_HM3
    over_hm3 = opening_hm3 - plan.inputs.profile(getattr(portfolio.reservoirs[name], key))[first]
    listed = {one.interval for one in hard if (one.owner, one.limit) == (name, key)}
    opens_outside = (over_hm3 if key == "max_hm3" else -over_hm3) > 1e-9
    return opens_outside and listed >= set(range(first, breach.interval))


def _acceptance_warnings(portfolio: Portfolio, plan: DayPlan) -> list[str]:
    inputs, tick_mw = plan.inputs, portfolio.market.volume_tick_mw
    if not (inputs and inputs.trades.accepted_mw and len(plan.tables["bids"])):
        return []
    own_mw = cleared_mw(Orders.of(plan.tables, inputs.timeline), inputs.price_eur_mwh, tick_mw)
    off_mw = np.abs(own_mw - inputs.trades.accepted_mw)
    if not len(differing := np.flatnonzero(off_mw > tick_mw + 1e-6)):
        return []
    return [
        f"the accepted volumes differ from what the orders clear in {len(differing)} of "
        f"{len(own_mw)} intervals, by up to {off_mw.max():,.1f} MW, from "
        f"{inputs.timeline.clock_times[differing[0]]:%H:%M}. The plan follows the accepted ones. "
        "Unless a block was rejected, check inputs/trades/, the prices and the orders."
    ]


def _imbalance_warnings(portfolio: Portfolio, plan: DayPlan) -> list[str]:
    result, positions, warnings = plan.result, plan.tables["positions"], []
    if result["stage"] == "bid":
        return []
    missed_mw = plan.traded("position_mw") - plan.traded("bid_mw") - plan.traded("intraday_mw")
    if len(moves := plan.tables.get("redispatch", pd.DataFrame())):
        # A re-dispatch has a warning of its own.
        moved_mw = moves.groupby("start_utc")["change_mw"].sum()
        missed_mw -= moved_mw.reindex(positions["start_utc"], fill_value=0).to_numpy()
    is_past = to_seconds(positions["start_utc"]) < (plan.first_open_s or 0)
    is_hedged = portfolio.uncertainty.sources and not portfolio.forecasts
    for chosen, text in (
        (is_past, "were out of balance before the re-plan"),
        (
            ~is_past,
            "are planned as imbalance, the bid's hedge included"
            if is_hedged
            else "of the cleared volumes cannot be delivered as cleared",
        ),
    ):
        if (mw := np.abs(missed_mw) * chosen).max() > 2 * portfolio.market.volume_tick_mw:
            mwh = mw @ positions["minutes"].to_numpy() / 60
            warnings.append(f"{mwh:,.1f} MWh {text}. See the view positions.")
    return warnings


def _correction_warnings(plan: DayPlan) -> list[str]:
    """Of what no reading has put right since."""
    open_rows: dict[tuple[str, str], list[dict]] = {}
    # Each store's rows are in order of time.
    for row in plan.rows("corrections"):
        if row["cause"] == "reading":
            open_rows.pop((row["name"], row["amount_unit"]), None)
        elif row["cause"] != "overflow":
            open_rows.setdefault((row["name"], row["amount_unit"]), []).append(row)
    return [
        f"{name} would have been more than {rows[0]['cause']} from {rows[0]['start_local']:%H:%M}, "
        f"by {sum(abs(row['amount']) for row in rows):,.4g} {unit} in all, so its past cannot be "
        "as booked. Give its measured level in inputs/state/, and its plants' meter values."
        for (name, unit), rows in open_rows.items()
    ]


def _planned_losses(portfolio: Portfolio, plan: DayPlan) -> list[str]:
    """Of thermal units that a curve bid runs on the forecast, though they are free to stay off."""
    if plan.result["stage"] != "bid" or not portfolio.bids_curves:
        return []
    rows, positions, warnings = plan.tables["schedule"], plan.tables["positions"], []
    eur_mw = positions.set_index("start_utc").eval("price_eur_mwh * minutes / 60")
    holders = set(plan.tables["reserves"].query("reserve_mw > 0")["plant"])
    for name, unit in portfolio.thermal_units.items():
        if unit.must_run or plan.opening.thermal[name].on or name in holders:
            continue
        run = rows[rows["plant"] == name].set_index("start_utc")
        costs_eur = run["fuel_cost_eur"].sum() + run["start_cost_eur"].sum()
        if (loss_eur := costs_eur - (run["power_mw"] * eur_mw).sum()) >= 1:
            advice = "" if portfolio.bidding.blocks else " Consider blocks: set bidding.blocks."
            warnings.append(
                f"if the forecast comes true, the bid runs {name} at a loss of {loss_eur:,.0f} "
                f"EUR, which staying off would avoid.{advice}"
            )
    return warnings


def _no_starts(portfolio: Portfolio, plan: DayPlan) -> list[str]:
    hours = portfolio.timeline(plan.day).hours
    return [
        f"{name} stands still and cannot start: ramp_m3s_h allows less in one interval than its "
        f"least flow, {plant.least_flow_m3s:g} m3/s. Raise it to {plant.least_flow_m3s / hours:g}, "
        "or give it a penalty."
        for name, plant in portfolio.hydro_plants.items()
        if plant.is_ramp_bound(hours) and plan.closing.turbine_flow_m3s.get(name, 1) < 1e-6
    ]


def _sudden_falls(portfolio: Portfolio, plan: DayPlan) -> list[str]:
    """Only an outage breaks a release ramp that has no penalty."""
    rows, timeline, warnings = plan.tables["reservoir_levels"], portfolio.timeline(plan.day), []
    for name, reservoir in portfolio.reservoirs.items():
        ramp_m3s_h = reservoir.release_ramp_m3s_h
        if ramp_m3s_h is None or "release_ramp_m3s_h" in reservoir.penalties:
            continue
        if not len(levels := rows[rows["reservoir"] == name]):
            continue
        falls_m3s = -np.diff(levels["release_m3s"], prepend=plan.opening.release_m3s[name])
        # The past is not judged, and a listed breach has its own warning.
        falls_m3s[timeline.edges_s[: len(levels)] < (plan.first_open_s or 0)] = 0
        for breach in breaches_of(plan, timeline):
            if (breach.owner, breach.limit) == (name, "release_ramp_m3s_h"):
                falls_m3s[breach.interval] = 0
        warnings += [
            f"{name}: an outage cuts the release by {falls_m3s[t]:.4g} m3/s at "
            f"{timeline.clock_times[t]:%H:%M}, faster than release_ramp_m3s_h allows."
            for t in np.flatnonzero(falls_m3s > ramp_m3s_h * timeline.hours + 1e-3)
        ]
    return warnings


def _line_warnings(plan: DayPlan) -> list[str]:
    if not plan.result["redispatched"] and not (plan.result["max_overload_mw"] or 0) > 0:
        return []
    rows, warnings = plan.tables["line_flows"], []
    if plan.result["redispatched"]:
        warnings.append(
            "plants are re-dispatched to clear lines, and depart from the bid. That costs "
            f"{plan.result['redispatch_cost_eur']:,.0f} EUR. See the view redispatch."
        )
    for line, overloads in rows[rows["overload_mw"] > 0].groupby("line"):
        worst = overloads.iloc[overloads["overload_mw"].argmax()]
        after = f" if {worst['outage']} trips" if isinstance(worst["outage"], str) else ""
        warnings.append(
            f"{line} stays overloaded in {overloads['start_utc'].nunique()} intervals, by up to "
            f"{worst['overload_mw']:.1f} MW at {worst['start_local']:%H:%M}{after}. Tell the grid "
            "operator, or limit a plant with max_mw under outages. For a new bid, you can also "
            "widen network.end_band_share, or name farms in network.may_curtail."
        )
    return warnings
