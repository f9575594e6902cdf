"""Shows the day that a run had published, but not yet told Dagster of, when it was cut short.

The next run passes that day by, so its partitions would stay red.
"""

from contextlib import suppress
from pathlib import Path

import dagster as dg

from assets.partitions import run_span
from pipeline.basics.errors import HeadraceError
from pipeline.store.folder import RESULTS
from pipeline.store.store import Store

_OF_EVERY_DAY = {"plan", "redispatch", "line_flows", "bids", "schedule", "reservoir_levels"}


def show_published_days(instance: dg.DagsterInstance, run_id: str, folder: Path) -> None:
    record, store = instance.get_run_record_by_id(run_id), Store(folder / "data")
    if not (record and record.start_time and (span := run_span(record.dagster_run.tags))):
        return
    kinds = dg.DagsterEventType
    planned, done = (
        instance.get_records_for_run(run_id, of_type=kind).records
        for kind in (kinds.ASSET_MATERIALIZATION_PLANNED, kinds.ASSET_MATERIALIZATION)
    )
    keys = dict.fromkeys(event.asset_key for event in planned if event.asset_key)
    shown = {(event.asset_key, event.partition_key) for event in done}
    for day in (day for day in store.days() if span[0] <= day <= span[1]):
        with suppress(HeadraceError, OSError):
            if store.path(RESULTS, day).stat().st_mtime < record.start_time:
                continue
            is_cleared = store.plans.result(day)["stage"] != "bid"
            names = _OF_EVERY_DAY | ({"clearing"} if is_cleared else set())
            for key in keys:
                if key.path[-1] in names and (key, str(day)) not in shown:
                    instance.report_runless_asset_event(
                        dg.AssetMaterialization(key, partition=str(day))
                    )
