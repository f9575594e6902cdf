"""Days of inputs are written in batches."""

from pipeline.basics.timeline import ONE_DAY
from pipeline.project import input_tables
from pipeline.project.project import Project
from pipeline.steps.prices import ingest_prices
from pipeline.store.inputs import StoredInputs
from tests.support.plans import DAY
from tests.support.projects import small_project, stamps, write_csv


def test_batches_stay_small_and_each_day_gets_its_own_rows(tmp_path, monkeypatch):
    days, sizes, write_all = [DAY + n * ONE_DAY for n in range(5)], [], StoredInputs.write_all
    prices = [(time, hour) for hour, time in enumerate(stamps(days=5))]
    write_csv(small_project(tmp_path) / "inputs/prices/prices.csv", "time,price_eur_mwh", prices)

    def counted(self, table, batch):
        sizes.append(len(batch))
        write_all(self, table, batch)

    monkeypatch.setattr(StoredInputs, "write_all", counted)
    monkeypatch.setattr(input_tables, "_BATCH_ROWS", 48)
    project = Project(tmp_path)
    summary = ingest_prices(project, days)
    assert sizes == [2, 2, 1]
    for n, day in enumerate(days):
        stored = project.store.inputs.read("prices", day)
        assert stored["price_eur_mwh"].tolist() == list(range(24 * n, 24 * n + 24))
        assert set(stored["delivery_date"]) == {day}
        assert summary.figures[day]["mean_price_eur_mwh"] == 24 * n + 11.5
    assert len({project.store.inputs.digest("prices", day) for day in days}) == 5
    assert summary.preview["price_eur_mwh"].iloc[0] == 96
