"""A plan is stored only if its file holds what was audited."""

import os

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import ONE_DAY
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_inputs
from pipeline.steps.daily_cycle import run_days
from pipeline.steps.upstream import prepare_inputs
from pipeline.store import plan_cells, plans
from pipeline.store.folder import RESULTS
from pipeline.store.parquet import Damaged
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
        chunk = pq.read_metadata(pa.BufferReader(content)).row_group(0).column(7)
        content[chunk.data_page_offset + chunk.total_compressed_size - 1] ^= 1
        return bytes(content)

    return encoded


@pytest.mark.parametrize(
    ("module", "name", "fault", "message"),
    [
        (plan_cells, "typed", doubled_power, "schedule would not read back"),
        (plans, "encoded", other_date, "delivery_date would not read back"),
        (plans, "encoded", flipped_bit, "the file would not read back"),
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


def test_a_remembered_result_gives_way_to_the_file(tmp_path, monkeypatch):
    """Even to one of the same size and time, as after restoring a backup."""
    monkeypatch.setattr(plans, "_MOST_RESULTS", 2)
    project = Project(small_project(tmp_path, days=3))
    prepare_inputs(project, DAYS)
    list(run_days(project, DAYS, {"plan", "bids"}))
    assert len(plans._RESULTS) <= 2
    stored, path = project.store.plans, project.store.path(RESULTS, DAY)
    first, status = path.read_bytes(), path.stat()
    assert stored.result(DAY)["version"] == 1
    list(run_days(Project(tmp_path), [DAY], {"plan", "bids"}))
    assert stored.result(DAY)["version"] == 2
    path.write_bytes(first)
    stored.result(DAY)["version"] = 9
    assert stored.result(DAY)["version"] == 1
    path.write_bytes(bytes(len(first)))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(Damaged):
        stored.result(DAY)
