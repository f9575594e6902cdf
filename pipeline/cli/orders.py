"""headrace orders"""

from datetime import date
from itertools import count
from pathlib import Path

from pipeline.audit.block_orders import block_faults
from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.plan import DayPlan
from pipeline.portfolio.portfolio import Portfolio
from pipeline.project.kept_portfolio import planned_with
from pipeline.project.opening_state import broken_join
from pipeline.project.project import Project
from pipeline.project.sent_orders import have_same_orders
from pipeline.project.turns import synchronise, writing
from pipeline.status.clock_warnings import warn_of_clocks
from pipeline.steps.orders import hand_back, note_written, plan_to_send
from pipeline.store.files import write_atomically
from pipeline.trading.order_files import csv_files, excel_files, nord_pool_files
from pipeline.trading.order_reading import order_file_day, read_orders


def main(
    folder: Path,
    day: date | None,
    format: str,
    auction: Path | None,
    out: Path | None,
    sent: list[Path] | None = None,
    rebid: bool = False,
) -> None:
    project = Project(folder)
    portfolio, stored = project.portfolio, project.store.days()
    if rebid and not sent:
        raise HeadraceError("--rebid goes with --sent FILE here. To bid anew, use headrace run.")
    day = day or (order_file_day(sent, portfolio) if sent else None) or max(stored, default=None)
    if day not in stored or day is None or portfolio.planning.prices == "none":
        raise HeadraceError(f"{folder}: no bid for {day or 'any day'}. Use headrace run first.")
    warn_of_clocks(project)
    if not sent:
        _write(project, day, format, auction, out or folder / "orders")
        return
    with writing(folder):
        hand_back(project, day, sent, auction, rebid)
    if warning := broken_join(project, day):
        log.warning(warning)


def _write(project: Project, day: date, format: str, auction: Path | None, out: Path) -> None:
    plan = plan_to_send(project, day)
    portfolio = _for_the_exchange(planned_with(project, plan).portfolio, project.portfolio)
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
        path = out / f"{day}-v{plan.result['version']}-{name}"
        if not _holds(path, content, portfolio, plan):
            _keep_edited(path)
            write_atomically(path, content)
        print(path)
    note_written(project, plan)
    synchronise(project.folder)


def _for_the_exchange(then: Portfolio, now: Portfolio) -> Portfolio:
    """The user's names at the exchange may be given after the bid."""
    names = now.bidding.model_dump(include={"exchange_portfolio", "exchange_area"})
    return then.model_copy(update={"bidding": then.bidding.model_copy(update=names)})


def _holds(path: Path, content: bytes, portfolio: Portfolio, plan: DayPlan) -> bool:
    """A workbook has the time of writing in it, so its orders are compared."""
    if not path.exists() or path.suffix != ".xlsx":
        return path.exists() and path.read_bytes() == content
    timeline = portfolio.timeline(plan.day)
    try:
        tables = read_orders([path], portfolio, timeline).tables(timeline)
    except HeadraceError:
        return False
    return have_same_orders(plan, DayPlan(plan.day, tables, plan.opening, plan.closing, []))


def _keep_edited(path: Path) -> None:
    if not path.exists():
        return
    names = (path.with_name(f"edited-{number}-{path.name}") for number in count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    log.warning(
        f"{path} was edited, and is kept as {kept.name}. If that is what you sent, hand it back "
        "with headrace orders --sent."
    )
