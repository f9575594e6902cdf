"""headrace orders"""

from datetime import date
from pathlib import Path

from pipeline.audit.block_orders import block_faults
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.project.project import Project
from pipeline.status.clock_warnings import warn_of_clocks
from pipeline.store.files import write_atomically
from pipeline.store.folder import RESULTS
from pipeline.trading.order_files import csv_files, excel_files, nord_pool_files


def main(
    folder: Path, day: date | None, format: str, auction: Path | None, out: Path | None
) -> None:
    project = Project(folder)
    portfolio, stored = project.portfolio, project.store.days()
    day = day or max(stored, default=None)
    if day not in stored or day is None or portfolio.planning.prices == "none":
        raise HeadraceError(f"{folder}: no bid for {day or 'any day'}. Use headrace run first.")
    warn_of_clocks(project)
    plan = project.store.plans.read(RESULTS, day)
    if format != "nordpool":
        files = (csv_files if format == "csv" else excel_files)(portfolio, plan)
    elif auction is None:
        raise HeadraceError(
            "Nord Pool's orders name its contracts. Add --auction FILE, "
            "the reply of GET /auctions/ID."
        )
    else:
        files = nord_pool_files(portfolio, plan, auction)
    if plan.result["stage"] == "bid":
        for fault in block_faults(portfolio, portfolio.timeline(day), plan.tables["block_orders"]):
            log.warning(f"{day}: {fault}, so the exchange may refuse it. Run the day again.")
    if isinstance(plan.result["fallback"], str):
        log.warning(f"{day}: this bid was made with a fallback for {plan.result['fallback']}.")
    # The version is in the name, so that a file that was sent is never overwritten by another.
    for name, content in files.items():
        path = (out or folder / "orders") / f"{day}-v{plan.result['version']}-{name}"
        write_atomically(path, content)
        print(path)
