"""Plans the same days under changed portfolios, and compares them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from pipeline.audit.day import audit_day
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.planning.day import plan_day
from pipeline.planning.decisions import out_of_sample_value_eur
from pipeline.portfolio.loading import load_portfolio
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.auditing import require_sound
from pipeline.project.layout import portfolio_file
from pipeline.project.opening_state import state_before
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_inputs
from pipeline.project.trial import trial_project
from pipeline.solver.status import worst_status
from pipeline.steps.upstream import prepare_inputs


def what_if(
    project: Project, days: list[date], variations: dict[str, list[Any]], fresh_samples: int = 0
) -> Iterator[dict[str, Any]]:
    """A row for each combination of the keys' values."""
    changes = [
        dict(zip(variations, values, strict=True))
        for values in itertools.product(*variations.values())
    ]
    # All are loaded first, so that a mistake in the last does not wait for the first to be solved.
    portfolios = [load_portfolio(portfolio_file(project.folder), change) for change in changes]
    samples = _fresh_samples(project, days, fresh_samples) if fresh_samples else {}
    state_before(project, days[0])
    for change, portfolio in zip(changes, portfolios, strict=True):
        try:
            yield change | _figures(project, portfolio, days, samples)
        except HeadraceError as error:
            log.warning(f"{change}: {error}")
            yield change | {"status": "failed"}


def _figures(
    project: Project, portfolio: Portfolio, days: list[date], samples: dict[date, DayInputs]
) -> dict[str, Any]:
    plans: list[DayPlan] = []
    fresh_value_eur = 0.0
    state = state_before(project, days[0])
    with trial_project(project, portfolio) as trial:
        prepare_inputs(trial, days)
        for day in days:
            inputs = replace(stored_inputs(trial, day), measured=trial.measured.get(day, []))
            plans.append(plan := plan_day(portfolio, inputs, state))
            require_sound(audit_day(portfolio, inputs, plan, state))
            state = plan.closing
            if samples:
                fresh_value_eur += out_of_sample_value_eur(portfolio, samples[day], plan)
    results = [plan.result for plan in plans]
    figures = {
        "status": worst_status(result["status"] for result in results),
        "expected_profit_eur": sum(result["expected_profit_eur"] for result in results),
        "end_water_value_eur": results[-1]["end_water_value_eur"],
        "penalty_eur": sum(result["penalty_eur"] for result in results),
        "gap_eur": sum(result["gap_eur"] for result in results),
    }
    if len(days) == 1:
        figures["horizon_value_eur"] = results[0]["horizon_value_eur"]
    return figures | ({"fresh_value_eur": fresh_value_eur} if samples else {})


def _fresh_samples(project: Project, days: list[date], count: int) -> dict[date, DayInputs]:
    """From the project's own wind model, under another seed."""
    uncertainty = project.portfolio.uncertainty
    if (
        project.portfolio.planning.lookahead_hours
        or not uncertainty.wind
        or uncertainty.wind.source not in ("weibull", "normal")
        or len(days) > 1
    ):
        raise HeadraceError(
            "--fresh-samples needs one day without look-ahead, and uncertainty.wind in "
            "portfolio.yaml with the source weibull or normal."
        )
    wind = uncertainty.wind.model_copy(update={"count": count, "reduce_to": None})
    fresh = uncertainty.model_copy(
        update={"wind": wind, "seed": uncertainty.seed + 1, "reduce_to": None}
    )
    with trial_project(
        project, project.portfolio.model_copy(update={"uncertainty": fresh})
    ) as trial:
        prepare_inputs(trial, days)
        return {day: stored_inputs(trial, day) for day in days}
