"""Asset checks."""

from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from assets.reporting import days_of, reported
from assets.resources import ProjectFolder
from assets.site import Site
from pipeline.basics.log import log
from pipeline.planning.warnings import is_unproven
from pipeline.project.opening_state import broken_join
from pipeline.project.turns import turn
from pipeline.steps.publishing import audited, fault_report

_OF_THE_PLAN = {
    "audit": "Water, power, limits and money, recomputed from the stored tables.",
    "within_gap": "The solver finished before its time limit, with no wide gap.",
    "soft_limits_kept": "No penalty is paid.",
}


def run_checks(site: Site) -> list[dg.AssetChecksDefinition]:
    specs = [
        dg.AssetCheckSpec(name, asset=site.key("plan"), description=text, blocking=name == "audit")
        for name, text in _OF_THE_PLAN.items()
    ]
    follows = dg.asset_check(
        asset=site.key("bids"), description="A stored later day starts where these days now end."
    )
    clear = dg.asset_check(
        asset=site.key("line_flows"), description="No line is overloaded after the re-dispatch."
    )
    checks = [dg.multi_asset_check(specs=specs)(plan_checks), follows(next_day_follows)]
    return [*checks, clear(lines_clear)] if site.portfolio.network else checks


def plan_checks(
    context: dg.AssetCheckExecutionContext, project: ProjectFolder
) -> Iterator[dg.AssetCheckResult]:
    faults, unproven, breached = [], [], []
    with reported(context), turn(Path(project.path), "step"):
        days, opened = days_of(context), project.open()
        for plan, found, _ in audited(opened, days):
            faults += found
            unproven += [str(plan.day)] if is_unproven(opened.portfolio, plan) else []
            breached += [str(plan.day)] if len(plan.tables["breaches"]) else []
    yield dg.AssetCheckResult(
        check_name="soft_limits_kept",
        passed=not breached,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"days_with_breaches": ", ".join(breached) or "none"},
    )
    yield dg.AssetCheckResult(
        check_name="within_gap",
        passed=not unproven,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"days_at_time_limit": ", ".join(unproven) or "none"},
    )
    yield dg.AssetCheckResult(
        check_name="audit",
        passed=not faults,
        description=fault_report(faults) if faults else None,
        metadata={"days": len(days), "faults": len(faults)},
    )


def next_day_follows(
    context: dg.AssetCheckExecutionContext, project: ProjectFolder
) -> dg.AssetCheckResult:
    with reported(context):
        warning = broken_join(project.open(), days_of(context)[-1])
        if warning:
            log.warning(warning)
    return dg.AssetCheckResult(
        passed=warning is None, severity=dg.AssetCheckSeverity.WARN, description=warning
    )


def lines_clear(
    context: dg.AssetCheckExecutionContext, project: ProjectFolder
) -> dg.AssetCheckResult:
    with reported(context):
        store = project.open().store
        over = [str(day) for day in days_of(context) if store.plans.result(day)["max_overload_mw"]]
    return dg.AssetCheckResult(
        passed=not over,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"days_overloaded": ", ".join(over) or "none"},
    )
