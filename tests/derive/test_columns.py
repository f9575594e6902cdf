"""Tables as plain arrays, against pandas."""

import numpy as np
import pandas as pd
import pytest

from pipeline.basics.columns import columns_of, frame_of
from pipeline.basics.timeline import on_the_clock
from pipeline.store.parquet import typed

FRAME = pd.DataFrame(
    {
        "start_utc": pd.to_datetime(["2025-01-06 00:00Z", None]).as_unit("s"),
        "start_local": pd.to_datetime(["2025-01-06 01:00", "2025-01-06 02:00"]).as_unit("us"),
        "minutes": [60, 15],
        "name": ["Süd", None],
        "value": [np.nan, 1.5],
        "filled": [True, False],
    }
)


@pytest.mark.parametrize("has_short_way", [True, False])
def test_a_frame_comes_back_and_is_stored_alike(monkeypatch, has_short_way):
    if not has_short_way:
        monkeypatch.setattr(pd.DataFrame, "_iter_column_arrays", None)
    columns = columns_of(FRAME)
    stored = [typed(rows, list(FRAME)) for rows in (FRAME, columns)]
    monkeypatch.undo()
    pd.testing.assert_frame_equal(frame_of(columns), FRAME)
    assert stored[0] == stored[1]
    assert {name: array.to_pylist() for name, array in stored[0].items()} == {
        name: [None if pd.isna(value) else value for value in column]
        for name, column in FRAME.items()
    }


@pytest.mark.parametrize("timezone", ["Europe/Paris", "America/New_York", "Asia/Kathmandu"])
@pytest.mark.parametrize("hours", [0, 25, 24 * 360])
@pytest.mark.parametrize("first", ["2025-01-06", "2025-03-09", "2025-03-30", "2025-10-26"])
def test_local_times_across_changes_of_the_clock(timezone, hours, first):
    instants = pd.date_range(first, periods=hours, freq="h", tz="UTC", unit="s")
    due = instants.tz_convert(timezone).tz_localize(None).to_numpy()
    assert np.array_equal(on_the_clock(instants.asi8, timezone), due)
