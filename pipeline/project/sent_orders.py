"""Which orders were sent, and when they can no longer change."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

import pyarrow as pa

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import CHECKED_ORIGIN
from pipeline.day.plan import DayPlan
from pipeline.project.kept_portfolio import planned_with
from pipeline.project.project import Project
from pipeline.project.stored_days import GATE_ORIGIN
from pipeline.project.stored_inputs import stored_inputs
from pipeline.project.turns import turn
from pipeline.store.folder import RESULTS
from pipeline.store.parquet import Damaged, read_day
from pipeline.store.plan_cells import cells_of
from pipeline.store.sent import ORDER_TABLES, How


def is_final(project: Project, day: date) -> bool:
    """Whether the day holds facts that a new bid would replace."""
    store, sendings = project.store, project.store.sent.count(day)
    if not (sendings or store.has(RESULTS, day)):
        return False
    try:
        stage = store.plans.result(day)["stage"]
    except Damaged:
        copy = store.plans.newest_intact(day)
        stage = copy.result["stage"] if copy else None
    if stage == "replanned":
        return True
    if not sendings:
        return _unrecorded_sending(project, day) is not None
    has_prices = project.portfolio.forecasts and store.inputs.has("prices", day)
    return stage == "cleared" or has_prices or gate_has_passed(project, day)


def open_days(project: Project, days: list[date]) -> list[date]:
    return [day for day in days if not is_final(project, day)]


def gate_has_passed(project: Project, day: date) -> bool:
    return time.time() >= _gate_s(project, day)


def _gate_s(project: Project, day: date) -> float:
    """Setting the gate later does not open one that a published bid has seen close."""
    gate_s: float = project.portfolio.clocks.gate_s(day)
    if time.time() < gate_s and project.store.is_intact(day):
        for row in project.store.plans.read(RESULTS, day).rows("provenance"):
            if row["origin"] == GATE_ORIGIN:
                gate_s = min(gate_s, datetime.fromisoformat(row["sources"]).timestamp())
    return gate_s


def _unrecorded_sending(project: Project, day: date) -> How | None:
    """Of orders whose gate has passed: how they count as sent, though there is no record yet."""
    if not gate_has_passed(project, day) or project.portfolio.planning.prices == "none":
        return None
    rows = project.store.plans.first_provenance(day)
    if rows and rows[0]["published_utc"].timestamp() < _gate_s(project, day):
        return "stood at the gate"
    # Earlier versions of Headrace wrote the files and kept no record.
    is_older = rows and all(row["origin"] != CHECKED_ORIGIN for row in rows)
    return "written" if is_older and any((project.folder / "orders").glob(f"{day}-v*")) else None


def sent_plan(project: Project, day: date) -> DayPlan | None:
    """The version whose orders were sent last, as recorded."""
    try:
        return project.store.sent.latest(day)
    except Damaged as damage:
        log.warning(
            f"{damage.path} is damaged, so the published orders are taken for the sent ones. "
            "Restore it from a backup."
        )
        return None


def note_sent(project: Project, plan: DayPlan, how: How) -> None:
    """`plan` is published, or else carries its own inputs."""
    inputs = plan.inputs or stored_inputs(planned_with(project, plan), plan.day, published=True)
    with turn(project.folder, "sent"):
        project.store.sent.add(replace(plan, inputs=inputs), how)


def note_standing_orders(project: Project, plan: DayPlan) -> None:
    """Records the published orders, if they count as sent without having been written."""
    if not project.store.sent.count(plan.day) and (how := _unrecorded_sending(project, plan.day)):
        # Without its inputs there is no record, and the day stays final all the same.
        with suppress(HeadraceError):
            note_sent(project, plan, how)


def note_written_files(project: Project) -> None:
    """Records the days in orders/ that an earlier version wrote, while the files are there."""
    written = {path.name[:10] for path in (project.folder / "orders").glob("????-??-??-v*")}
    for day in project.store.days() if written else ():
        if str(day) in written and not project.store.sent.count(day):
            with suppress(Damaged):
                note_standing_orders(project, project.store.plans.read(RESULTS, day))


def inputs_of(project: Project, plan: DayPlan) -> DayInputs:
    """Those that a published version was made from."""
    if plan.inputs:
        return plan.inputs
    sent = sent_plan(project, plan.day)
    if sent and sent.inputs and sent.result["version"] == plan.result["version"]:
        return sent.inputs
    return stored_inputs(planned_with(project, plan), plan.day, published=True)


def were_other_orders_sent(project: Project, day: date) -> bool:
    """Than the published ones."""
    # Mostly the two are stored alike, and neither plan need be read.
    with suppress(Damaged):
        sent = project.store.sent.orders(day)
        if sent is None or sent.equals(read_day(project.store.path(RESULTS, day), ORDER_TABLES)):
            return False
    plan = sent_plan(project, day)
    return bool(plan and not have_same_orders(plan, project.store.plans.read(RESULTS, day)))


def have_same_orders(one: DayPlan, other: DayPlan) -> bool:
    return _stored_orders(one) == _stored_orders(other)


def _stored_orders(plan: DayPlan) -> dict[str, pa.Array]:
    """In the store's types, which a plan that was never stored does not have yet."""
    return cells_of({name: plan.tables[name] for name in ORDER_TABLES})
