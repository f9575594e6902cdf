"""A plan is stored only if its file holds what was audited."""

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_inputs
from pipeline.steps.daily_cycle import run_days
from pipeline.steps.upstream import prepare_inputs
from pipeline.store import plan_cells, plans
from tests.support.plans import DAY
from tests.support.projects import small_project, stamps, write_csv

DAYS = [DAY + n * ONE_DAY for n in range(3)]


def doubled_power(real):
    def typed(rows, columns):
        arrays = real(rows, columns)
        if "power_mw" in arrays:
            arrays["power_mw"] = pc.multiply(arrays["power_mw"], 2.0)
        return arrays

    return typed


def other_date(real):
    return lambda table: real(table.set_column(0, "delivery_date", pa.array([DAY])))


def flipped_bit(real):
    def encoded(table):
        content = bytearray(real(table))
        content[content.index(b"lake")] ^= 1
        content[content.index(b"Dam")] ^= 1
        return bytes(content)

    return encoded


@pytest.mark.parametrize(
    ("module", "name", "fault", "message"),
    [
        (plan_cells, "typed", doubled_power, "schedule would not read back"),
        (plans, "encoded", other_date, "delivery_date would not read back"),
        (plans, "encoded", flipped_bit, "would not read back"),
    ],
)
def test_a_fault_on_the_way_to_the_file_ends_the_range(
    tmp_path, monkeypatch, module, name, fault, message
):
    project = Project(small_project(tmp_path, days=3))
    prepare_inputs(project, DAYS)
    outcomes = run_days(project, DAYS, {"plan", "bids"})
    next(outcomes)
    monkeypatch.setattr(module, name, fault(getattr(module, name)))
    with pytest.raises(HeadraceError, match=message):
        list(outcomes)
    assert project.store.days() == [DAY]


def test_inputs_that_another_writer_has_stored_are_seen_at_once(tmp_path):
    project = Project(small_project(tmp_path))
    prepare_inputs(project, [DAY])
    assert stored_inputs(project, DAY).price_eur_mwh[0] == 20
    write_csv(tmp_path / "inputs/prices/z.csv", "time,price_eur_mwh", [(t, 21) for t in stamps()])
    prepare_inputs(Project(tmp_path), [DAY])
    assert stored_inputs(project, DAY).price_eur_mwh[0] == 21
