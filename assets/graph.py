"""Fits the assets to a project: those that it uses, under its keys and with its days."""

import dagster as dg

from assets.derived import (
    inflows,
    price_forecasts,
    scenarios,
    solar_power,
    water_values,
    wind_power_distribution,
)
from assets.inputs import prices, river_flows, series, solar_forecasts, wind_forecasts
from assets.planning import planning_assets
from assets.report import report
from assets.settlement import settlements
from assets.site import Site


def project_assets(site: Site, days: dg.DailyPartitionsDefinition) -> list[dg.AssetsDefinition]:
    daily = [
        *(prices, wind_forecasts, solar_forecasts, river_flows, series),
        *(wind_power_distribution, solar_power, inflows, price_forecasts, scenarios),
        water_values,
        planning_assets(site),
        settlements,
    ]
    used = [asset for asset in daily if all(map(site.has, asset.keys))]
    return [*(_fitted(asset, site, days) for asset in used), _fitted(report, site, None)]


def _fitted(
    asset: dg.AssetsDefinition, site: Site, days: dg.DailyPartitionsDefinition | None
) -> dg.AssetsDefinition:
    asset = asset.map_asset_specs(
        lambda spec: spec.replace_attributes(
            deps=[dep for dep in spec.deps if site.has(dep.asset_key)],
            partitions_def=days,
            # The UI opens with its groups folded into boxes, unless there is only one.
            group_name=site.folder.name if site.workspace else "headrace",
        )
    )
    keys = {*asset.keys, *asset.dependency_keys}
    return asset.with_attributes(asset_key_replacements={key: site.key(key) for key in keys})
