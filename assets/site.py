"""Where a project's definitions stand: alone, or in a workspace beside others."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import dagster as dg

from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.workspace import REDIS_URL, Workspace

# Dagster puts this on the runs that it launches, and Headrace on those from the command line.
LOCATION_TAG = "dagster/code_location"


@dataclass(frozen=True)
class Site:
    folder: Path
    portfolio: Portfolio
    workspace: Workspace | None

    def key(self, asset: str | dg.AssetKey) -> dg.AssetKey:
        """One instance has one set of asset keys, so in a workspace they start with the project."""
        key = dg.AssetKey(asset) if isinstance(asset, str) else asset
        return key.with_prefix(self.folder.name) if self.workspace else key

    def has(self, key: dg.AssetKey) -> bool:
        """Dagster's bookkeeping costs time per asset and day, so unused assets are left out."""
        portfolio = self.portfolio
        needs = {
            "series": portfolio.input_names["series"],
            "solar_forecasts": portfolio.solar_farms,
            "solar_power": portfolio.solar_farms,
            "price_forecasts": portfolio.forecasts,
            "scenarios": portfolio.uncertainty.sources,
            "water_values": portfolio.values_by_cuts or portfolio.has_outlook,
            "redispatch": portfolio.network,
            "line_flows": portfolio.network,
            "clearing": portfolio.forecasts,
            "settlements": portfolio.forecasts,
        }
        return bool(needs.get(key.path[-1], True))

    @property
    def uses_celery(self) -> bool:
        return bool(self.workspace and self.workspace.celery)

    @property
    def run_tags(self) -> dict[str, str]:
        return {LOCATION_TAG: self.folder.name} if self.workspace else {}

    @property
    def executor(self) -> dg.ExecutorDefinition:
        if not (self.workspace and self.workspace.celery):
            # The steps are short, and a process each would cost more than they do.
            return dg.in_process_executor
        from dagster_celery import celery_executor

        # dagster-celery registers its task again for every step.
        warnings.filterwarnings("ignore", "Task name 'execute_plan' is already registered")

        source = {
            "broker_transport_options": {"visibility_timeout": self.workspace.redeliver_seconds}
        }
        redis = {"env": REDIS_URL}
        return celery_executor.configured(
            {"broker": redis, "backend": redis, "config_source": source}
        )
