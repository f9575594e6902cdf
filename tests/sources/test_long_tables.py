"""Long tables are read in bulk, with the values and the messages of short ones."""

import numpy as np
import pandas as pd
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.sources.tables import lines
from tests.support.reading import read

TIMES = pd.date_range("2025-03-18", periods=1500, freq="15min", tz="Europe/Paris", unit="s")
ENDS = TIMES + pd.Timedelta(minutes=15)
PRICES = np.arange(1500) / 4 - 20
ROWS = [f"{time.isoformat()},{price}" for time, price in zip(TIMES, PRICES, strict=True)]
SPELLINGS = {
    "{t:%Y-%m-%dT%H:%M%z},{p}": ",",
    "{t:%d.%m.%Y %H:%M}; {c} ;;": ";",
    "{t:%m/%d/%Y %I:%M %p}\t{p}": "\t",
    '"{t:%d/%m/%Y %H:%M:%S} - {e:%d/%m/%Y %H:%M:%S}","{p}"': ",",
    '"{t:%b %d, %Y %H:%M}","{c}"': ",",
    "{s},{p}": ",",
    "{s}000|{p}": "|",
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", 6000)


def rows_of(folder, rows, separator=","):
    text = "\n".join([f"time{separator}price_eur_mwh", *rows])
    (series,) = read(folder, text, timezone="Europe/Paris").series
    return series.rows


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(tmp_path, spelling):
    written = [
        spelling.format(t=t, e=e, s=int(t.timestamp()), p=p, c=str(p).replace(".", ","))
        for t, e, p in zip(TIMES, ENDS, PRICES, strict=True)
    ]
    rows = rows_of(tmp_path, written, SPELLINGS[spelling])
    assert rows["start_s"].tolist() == TIMES.asi8.tolist()
    assert rows["value"].tolist() == PRICES.tolist()
    assert rows["line"].tolist() == list(range(2, 1502))
    assert set(rows["minutes"]) == {15}


@pytest.mark.parametrize("line", ["", "# checked", "time,price_eur_mwh", ","])
def test_lines_between_the_rows_are_counted(tmp_path, line):
    rows = rows_of(tmp_path, [*ROWS[:900], line, *ROWS[900:], "", "Source: made up"])
    assert rows["value"].tolist() == PRICES.tolist()
    assert rows["line"].tolist() == [*range(2, 902), *range(903, 1503)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2025-02-30T00:00:00+01:00,1", "is not a date and time"),
        ("2025-03-01T25:00:00+01:00,1", "is not a date and time"),
        ("2025-03-01T00:00:00+01:00,1z", "is not a number"),
        ("2025-03-01T00:00:00+01:00,1,5", "3 values under 2"),
        ("Second part,1", "no date and time"),
        (ROWS[3] + "1", "a second, different value"),
    ],
)
def test_a_fault_far_down_names_its_line(tmp_path, line, message):
    with pytest.raises(HeadraceError, match=f"line 1202: .*{message}"):
        rows_of(tmp_path, [*ROWS[:1200], line, *ROWS[1200:]])
