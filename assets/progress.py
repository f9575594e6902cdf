"""Shows each day of a range as done while the run goes on.

Dagster takes a step's result for all of the run's partitions at once, when the step ends. So each
day is logged as an event of its own, which stands if a later day fails.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import dagster as dg

from assets.checks import check_results
from assets.reporting import day_metadata, days_of, step
from assets.resources import ProjectFolder
from assets.site import Site
from pipeline.basics.log import log
from pipeline.project.opening_state import broken_join
from pipeline.project.project import Project
from pipeline.status.findings import Findings
from pipeline.status.staleness import renew_stale_days
from pipeline.steps.daily_cycle import Outcome

# Later steps depend on these, and Dagster skips a step unless its dependency has a result.
_AWAITED = ("bids", "clearing")


class Progress:
    def __init__(self, context: dg.AssetExecutionContext, site: Site) -> None:
        self._context, self._site = context, site
        self._checks = {key.name for key in context.selected_asset_check_keys}
        self._findings = Findings()
        self._broken_join: str | None = None
        self._failure: dg.Failure | None = None
        self.days = days_of(context)
        self.assets = {key.path[-1] for key in context.selected_asset_keys}
        self.audits = any(
            key.asset_key == site.key("plan") for key in context.selected_asset_check_keys
        )

    def finished_days(self) -> set[date]:
        """Those that this run has published. Celery starts a step again if its worker is lost."""
        if not self._site.uses_celery:
            return set()
        records = self._context.instance.get_records_for_run(
            self._context.run.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION
        ).records
        return {
            date.fromisoformat(record.partition_key)
            for record in records
            if record.asset_key == self._site.key("bids") and record.partition_key
        }

    @contextmanager
    def step(self, project: ProjectFolder) -> Iterator[Project]:
        """Holds a failure back, so that the days before it get their checks."""
        try:
            with step(self._context, project) as opened:
                try:
                    yield opened
                finally:
                    self._look_at_later_days(opened)
        except dg.Failure as failure:
            self._failure = failure

    def show(self, outcome: Outcome) -> None:
        self._findings.add(self._site.portfolio, outcome)
        partition = str(outcome.day)
        for name, summary in outcome.summaries.items():
            key = self._site.key(name)
            metadata = day_metadata(summary, outcome.day, preview=outcome.day == self.days[-1])
            has_result = name in _AWAITED and name in self.assets
            if has_result:
                self._context.add_asset_metadata(metadata, key, partition)
            if len(self.days) > 1 or not has_result:
                self._context.log_event(
                    dg.AssetMaterialization(key, metadata=metadata, partition=partition)
                )

    def results(self) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        for name in _AWAITED:
            if name in self.assets and not self._failure:
                yield dg.MaterializeResult(asset_key=self._site.key(name))
        if self._findings.days:
            results = check_results(self._site, self._findings, self._broken_join)
            yield from (result for result in results if result.check_name in self._checks)
        if self._failure:
            raise self._failure

    def _look_at_later_days(self, project: Project) -> None:
        findings = self._findings
        renew_stale_days(project, findings.published)
        if "next_day_follows" in self._checks and findings.days:
            self._broken_join = broken_join(project, (findings.published or findings.days)[-1])
            if self._broken_join:
                log.warning(self._broken_join)
