"""The checks on the days of a run."""

from datetime import date

import dagster as dg

from assets.site import Site
from pipeline.project.auditing import fault_report
from pipeline.status.findings import Findings

audit = dg.AssetCheckSpec(
    "audit",
    asset="plan",
    description="Water, power, limits and money, recomputed from the plan's tables.",
    blocking=True,
)
within_gap = dg.AssetCheckSpec(
    "within_gap",
    asset="plan",
    description="The solver finished before its time limit, with no wide gap.",
)
soft_limits_kept = dg.AssetCheckSpec(
    "soft_limits_kept", asset="plan", description="No penalty is paid."
)
next_day_follows = dg.AssetCheckSpec(
    "next_day_follows",
    asset="bids",
    description="A stored later day starts where these days now end.",
)
lines_clear = dg.AssetCheckSpec(
    "lines_clear", asset="line_flows", description="No line is overloaded after the re-dispatch."
)
CHECKS = [audit, within_gap, soft_limits_kept, next_day_follows, lines_clear]


def check_results(
    site: Site, findings: Findings, broken_join: str | None
) -> list[dg.AssetCheckResult]:
    faults = findings.faults
    return [
        _warn_of(site, soft_limits_kept, "days_with_breaches", findings.breached),
        _warn_of(site, within_gap, "days_at_time_limit", findings.unproven),
        _warn_of(site, lines_clear, "days_overloaded", findings.overloaded),
        dg.AssetCheckResult(
            asset_key=site.key(next_day_follows.asset_key),
            check_name=next_day_follows.name,
            passed=broken_join is None,
            severity=dg.AssetCheckSeverity.WARN,
            description=broken_join,
        ),
        dg.AssetCheckResult(
            asset_key=site.key(audit.asset_key),
            check_name=audit.name,
            passed=not faults,
            description=fault_report(faults) if faults else None,
            metadata={"days": len(findings.days), "faults": len(faults)},
        ),
    ]


def _warn_of(
    site: Site, check: dg.AssetCheckSpec, label: str, days: list[date]
) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=site.key(check.asset_key),
        check_name=check.name,
        passed=not days,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={label: ", ".join(map(str, days)) or "none"},
    )
