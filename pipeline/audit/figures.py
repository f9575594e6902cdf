"""The figures of daily_results that rest on more than the day's own schedule."""

import numpy as np
import pandas as pd

from pipeline.audit.sheet import TOLERANCE, TOLERANCE_EUR, Sheet
from pipeline.basics.columns import columns_of
from pipeline.day.plan import DayPlan


def _parts(plan: DayPlan) -> dict[str, float] | None:
    """None for a day that was stored without them."""
    if not len(plan.tables.get("value_parts", ())):
        return None
    return {name: column.item(0) for name, column in columns_of(plan.tables["value_parts"]).items()}


def _number(figure: float | None) -> float:
    return np.nan if pd.isna(figure) else float(figure or 0)


def check_figures(sheet: Sheet, scenarios: list[tuple[float, DayPlan]]) -> None:
    """`scenarios` are the plans that the bid was chosen on, each with its probability."""
    result, parts = sheet.plan.result, _parts(sheet.plan)
    beyond_hours = (sheet.timeline.count - sheet.count) * sheet.hours
    if sheet.inputs.outlook:
        beyond_hours = len(sheet.inputs.outlook.price_eur_mwh)
    sheet.same(result["lookahead_hours"], beyond_hours, "lookahead_hours")
    if not result["gap_eur"] >= -TOLERANCE_EUR:
        sheet.faults.append("gap_eur is negative or missing")

    now_eur = np.array([result["profit_eur"], result["end_water_value_eur"], result["penalty_eur"]])
    before_eur = now_eur
    if result["redispatched"]:
        if not parts:
            # An older day has only the re-dispatch's cost, by which its horizon value fell.
            if scenarios:
                _check_scenarios(sheet, scenarios, -result["redispatch_cost_eur"], None)
            return
        keys = ("profit_before_eur", "end_water_value_before_eur", "penalty_before_eur")
        before_eur = np.array([_number(parts[key]) for key in keys])
    profit_eur, water_eur, penalty_eur = now_eur - before_eur
    has_lines = result["redispatched"] or len(sheet.plan.tables.get("line_flows", ()))
    _check(sheet, "redispatch_cost_eur", -profit_eur - water_eur if has_lines else np.nan)
    if scenarios:
        _check_scenarios(sheet, scenarios, profit_eur + water_eur - penalty_eur, profit_eur)
        return
    _check(sheet, "expected_profit_eur", result["profit_eur"])
    for column in ("cvar_eur", "stochastic_solution_value_eur", "perfect_information_value_eur"):
        _check(sheet, column, np.nan)
    if parts:
        lookahead_eur = _number(parts["lookahead_value_eur"])
        if not beyond_hours:
            sheet.same(lookahead_eur, 0, "lookahead_value_eur", TOLERANCE)
        _check(sheet, "horizon_value_eur", now_eur @ [1, 1, -1] + lookahead_eur)


def _check(sheet: Sheet, column: str, due_eur: float) -> None:
    """NaN stands for a figure that the day does not have."""
    stored_eur = _number(sheet.plan.figure(column))
    if not (np.isnan(stored_eur) and np.isnan(due_eur)):
        sheet.same(stored_eur, due_eur, column, TOLERANCE_EUR)


def _check_scenarios(
    sheet: Sheet,
    scenarios: list[tuple[float, DayPlan]],
    added_value_eur: float,
    added_profit_eur: float | None,
) -> None:
    """A re-dispatch has added these to the means, and nothing to the scenarios themselves."""
    chances = np.array([chance for chance, _ in scenarios])
    values_eur = np.array(
        [scenario_plan.result["horizon_value_eur"] for _, scenario_plan in scenarios]
    )
    _check(sheet, "horizon_value_eur", chances @ values_eur + added_value_eur)
    if added_profit_eur is not None:
        mean_eur = chances @ [scenario_plan.result["profit_eur"] for _, scenario_plan in scenarios]
        _check(sheet, "expected_profit_eur", mean_eur + added_profit_eur)
    # Rockafellar and Uryasev's form: the best threshold is one of the values.
    tail = sheet.portfolio.uncertainty.risk_tail
    shortfalls_eur = np.array([chances @ (eur - values_eur).clip(min=0) for eur in values_eur])
    _check(sheet, "cvar_eur", (values_eur - shortfalls_eur / min(tail, chances.sum())).max())
    # An older day's figure may be short by the solver's gap.
    least_eur = -TOLERANCE_EUR - (0 if _parts(sheet.plan) else sheet.portfolio.planning.gap_eur)
    if _number(sheet.plan.result["perfect_information_value_eur"]) < least_eur:
        sheet.faults.append("perfect_information_value_eur is negative")
