"""What a planner should know of a plan before bidding it."""

import numpy as np

from pipeline.day.plan import DayPlan
from pipeline.planning.decisions import breaches_of
from pipeline.planning.diagnosis import describe_breaches
from pipeline.portfolio.limits import SOLD_RESERVE
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio

# The bid's tick.
_HEAD_ERROR_MW = 0.1
# A plan that stops on effort is good enough within the larger of these.
_FAIR_GAP_EUR, _FAIR_GAP_SHARE = 1500.0, 0.002


def is_unproven(portfolio: Portfolio, plan: DayPlan) -> bool:
    """Whether its gap is worth a planner's attention."""
    result, positions = plan.result, plan.tables["positions"]
    if result["status"] != "effort_limit":
        return result["status"] != "optimal"
    # No order depends on the plan beside a curve bid.
    if result["stage"] == "bid" and portfolio.bids_curves:
        return False
    revenue_eur = positions["market_revenue_eur"].abs().sum()
    return result["gap_eur"] > max(_FAIR_GAP_EUR, _FAIR_GAP_SHARE * revenue_eur)


def plan_warnings(portfolio: Portfolio, plan: DayPlan) -> list[str]:
    result, timeline, warnings = plan.result, portfolio.timeline(plan.day), []
    if is_unproven(portfolio, plan):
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
    positions = plan.tables["positions"]
    missed_mw = (positions["position_mw"] - positions["bid_mw"]).abs()
    if (
        result["stage"] != "bid"
        and not result["redispatched"]
        and missed_mw.max() > 2 * portfolio.market.volume_tick_mw
    ):
        warnings.append(
            f"{(missed_mw * positions['minutes']).sum() / 60:,.1f} MWh of the cleared volumes "
            "cannot be delivered as cleared. See the view positions."
        )
    warnings += _line_warnings(plan) + _sudden_falls(portfolio, plan)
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
    soft = [breach for breach in breaches if breach.limit != SOLD_RESERVE]
    return warnings + [
        f"a soft limit is broken. {line}" for line in describe_breaches(soft, timeline)
    ]


def _sudden_falls(portfolio: Portfolio, plan: DayPlan) -> list[str]:
    """Only an outage breaks a release ramp that has no penalty."""
    rows, timeline, warnings = plan.tables["reservoir_levels"], portfolio.timeline(plan.day), []
    for name, reservoir in portfolio.reservoirs.items():
        ramp_m3s_h = reservoir.release_ramp_m3s_h
        levels = rows[rows["reservoir"] == name]
        if ramp_m3s_h is None or "release_ramp_m3s_h" in reservoir.penalties or not len(levels):
            continue
        falls_m3s = -np.diff(levels["release_m3s"], prepend=plan.opening.release_m3s[name])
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
            "operator, widen network.end_band_share, or name farms in network.may_curtail."
        )
    return warnings
