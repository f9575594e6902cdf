"""Ordinary tables, written as people and spreadsheets write them."""

import io
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.sources import limits
from tests.support.projects import stamps
from tests.support.reading import only, points, read

PARIS = {"timezone": "Europe/Paris"}
DUE = [("2025-03-14 12:00", 60, 1234.5), ("2025-03-14 13:00", 60, -7.25)]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2025-03-14T{h}:00+01:00", "2025-03-14 {h}:00:00.000+0100", "2025/3/14 {h}:00"),
        *("14.03.2025 {h}:00", "14.03.25 {h}:00 Uhr", "14/03/2025 {h}h00", "3/14/2025 {p}:00 PM"),
        *("14-Mar-2025 {h}:00", "Friday, March 14, 2025 {p}:00 pm", "14 März 2025 {h}:00"),
        *("20250314{h}00", "20250314T{h}0000+01", "2025-03-14 {h}:00 CET", "14 mars 2025 {h}:00"),
    ],
)
def test_date_spellings(tmp_path, spelling):
    one, two = (spelling.format(h=h, p=h - 12) for h in (13, 14))
    assert only(tmp_path, f"time;price_eur_mwh\n{one};1234.5\n{two};-7.25", **PARIS) == DUE


@pytest.mark.parametrize(
    "text",
    [
        "Zeit (MEZ);Preis [€/MWh]\r\n14.03.2025 13:00;1.234,50\r\n14.03.2025 14:00;\u22127,25\r\n",
        'TIME_UTC,Price (EUR/MWh)\n2025-03-14 12:00,"1,234.5"\n2025-03-14 13:00,-7.25',
        "timestamp\tprice (ct/kWh)\n1741953600\t123.45\n1741957200\t-0.725",
        "time (UTC+1)|EUR/kWh\n45730.5416667|1.2345\n45730.5833333|-0.00725",
        "sep=;\nSpot prices in EUR/MWh\nExported;2025-03-15\n\n# note\ntime;FR\n\n"
        "2025-03-14T12:00Z;1 234,5\n;\n2025-03-14T13:00Z;-7,25\nTotal;1227,25\n",
        "time,price\nUTC,EUR/MWh\n2025-03-14T12:00Z,1234.5\n2025-03-14T13:00Z,-7.25",
        "time,price_eur_mwh\n,€\n2025-03-14T12:00Z,1234.5\n2025-03-14T13:00Z,-7.25",
        ",value,unit,time\n1,-7.25,EUR/MWh,2025-03-14T13:00Z\n0,1234.5,EUR/MWh,2025-03-14T12:00Z".replace(
            "value", "price"
        ),
        "date,hour (UTC),price_eur_mwh\n2025-03-14,12 - 13,1234.5\n2025-03-14,13 - 14,-7.25",
        "year,month,day,hour,minute,tz,price_eur_mwh\n2025,3,14,12,0,UTC,1234.5\n2025,3,14,13,0,UTC,-7.25",
        "interval end,price_eur_mwh\n2025-03-14T13:00Z,1234.5\n2025-03-14T14:00Z,-7.25",
        'time,price_eur_mwh,note\n2025-03-14T12:00Z,1234.5,"a\nb"\n2025-03-14T13:00Z,-7.25,5" pipe',
        "# time price_eur_mwh\n2025-03-14T12:00Z   1234.5\n2025-03-14T13:00Z  -7.25".replace(
            "# ", "#"
        ),
        '[{"time": "2025-03-14T12:00Z", "price_eur_mwh": 1234.5},'
        '{"time": "2025-03-14T13:00Z", "price_eur_mwh": -7.25}]',
    ],
)
def test_layouts(tmp_path, text):
    assert only(tmp_path, text) == DUE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    text = "Zeit;Preis [€/MWh]\n14.03.2025 13:00;1234,5\n14.03.2025 14:00;-7,25"
    assert only(tmp_path, text.encode(encoding), **PARIS) == DUE


def test_a_stated_code_page(tmp_path):
    text = "date,reservoir,flow_m3s\n2025-03-14,Čapljina,3".encode("cp1250")
    assert read(tmp_path, text, "inflows", encoding="cp1250").series[0].name == "Čapljina"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_excel(tmp_path):
    day = datetime(2025, 3, 14)
    split = [
        ["Prices"],
        [],
        ["Date", "Time", "EUR/MWh"],
        [day, time(13), 1234.5],
        [day, time(14), -7.25],
    ]
    drifting = [
        ["time", "price_eur_mwh"],
        [datetime(2025, 3, 14, 12, 59, 59, 990_000), 1],
        [day.replace(hour=14), 2],
    ]
    assert only(tmp_path, workbook(notes=[["hello"]], a=split), **PARIS) == DUE
    with pytest.raises(HeadraceError, match="'a', 'b' each hold a table"):
        read(tmp_path, workbook(a=split, b=drifting), **PARIS)
    assert only(tmp_path, workbook(a=split, b=drifting), sheet="b", **PARIS)[0] == (
        DUE[0][0],
        60,
        1,
    )


def test_parquet(tmp_path):
    times = pd.date_range("2025-03-14 13:00", periods=2, freq="h", tz="Europe/Paris")
    assert (
        only(tmp_path, pd.DataFrame({"price_eur_mwh": [1234.5, -7.25]}, times).to_parquet()) == DUE
    )


@pytest.mark.parametrize(
    ("heading", "kind", "value", "due"),
    [
        ("speed (km/h)", "wind", 36, 10),
        ("wind_kn", "wind", 36, 18.52),
        ("Q [l/s]", "inflows", 2500, 2.5),
        ("discharge_cfs", "inflows", 1000, 28.316847),
        ("Débit (m³/s)", "inflows", 4, 4),
        ("inflow_he", "inflows", 3, 12),
        ("volume_m3", "inflows", 1800, 2),
        ("energy_mwh", "wind", 2, 8),
    ],
)
def test_units(tmp_path, heading, kind, value, due):
    text = f"time,{heading}\n2025-03-14T12:00Z,{value}\n2025-03-14T12:15Z,{value}"
    assert only(tmp_path, text, kind)[0] == ("2025-03-14 12:00", 15, due)


def test_wind_components(tmp_path):
    (series,) = read(tmp_path, "date,u_100m (m/s),v_100m (m/s)\n2025-03-14,-3,4", "wind").series
    assert (series.height_m, points(series)[0][2]) == (100, 5)


@pytest.mark.parametrize("mark", ["", "-", "N/A", "NaN", "null", "#N/A", "-9999"])
def test_missing_marks_leave_a_gap(tmp_path, mark):
    text = HEAD + f"2025-03-14T11:00Z,{mark}\n2025-03-14T12:00Z,3\n2025-03-14T13:00Z,{mark}"
    assert only(tmp_path, text) == [("2025-03-14 12:00", 60, 3)]


def hourly_from(start, count):
    times = pd.date_range(start, periods=count, freq="h")
    return [(f"{time:%Y-%m-%d %H:%M}", 60, n) for n, time in enumerate(times)]


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2025-10-26", [f"{h}:00" for h in (0, 1, 2, *range(2, 24))]),
        ("2025-10-26", range(1, 26)),
        ("2025-10-26", [1, 2, 3, *range(3, 25)]),
        ("2025-10-26", [1, 2, "3A", "3B", *range(4, 25)]),
        ("2025-10-26", [0, 1, 2, *range(2, 24)]),
        ("2025-03-30", range(1, 24)),
        ("2025-03-30", [1, 2, *range(4, 25)]),
        ("2025-06-01", range(1, 25)),
    ],
)
def test_hours_of_long_and_short_days(tmp_path, day, hours):
    text = "date,hour,price_eur_mwh\n" + "\n".join(f"{day},{h},{n}" for n, h in enumerate(hours))
    midnight = pd.Timestamp(day, tz="Europe/Paris").tz_convert(None)
    assert only(tmp_path, text, **PARIS) == hourly_from(midnight, len(hours))


def test_a_doubled_hour_newest_first_and_with_probabilities(tmp_path):
    clocks = ["01:00", "02:00", "02:00", "03:00"]
    rows = [f"2025-10-26 {clock},{n}" for n, clock in enumerate(clocks)]
    due = hourly_from("2025-10-25 23:00", 4)
    assert only(tmp_path, "\n".join(["time,price_eur_mwh", *rows[::-1]]), **PARIS) == due
    twice = "\n".join(["time,speed_ms,probability", *(f"{row},50%" for row in rows for _ in "ab")])
    assert only(tmp_path, twice, "wind", **PARIS)[::2] == due


def test_a_market_that_moves_to_quarter_hours(tmp_path):
    times = stamps() + stamps(datetime(2025, 1, 7).date(), minutes=15)
    del times[30:33]
    rows = only(tmp_path, "time,price_eur_mwh\n" + "\n".join(f"{time},1" for time in times))
    assert [minutes for _, minutes, _ in rows] == [60] * 24 + [15] * 93


@pytest.mark.parametrize(("day", "minutes"), [("2025-10-26", 1500), ("2025-03-30", 1380)])
def test_a_daily_value_lasts_the_local_day_even_in_the_last_row(tmp_path, day, minutes):
    assert only(tmp_path, f"date,flow_m3s\n{day},3", "inflows", **PARIS)[0][1] == minutes


def test_missing_days_are_no_longer_interval(tmp_path):
    rows = only(tmp_path, "date,flow_m3s\n2025-03-14,3\n2025-03-16,4", "inflows")
    assert [minutes for _, minutes, _ in rows] == [1440, 1440]


HEAD, ROW = "time,price_eur_mwh\n", "2025-03-14T12:00Z,1\n"
BOTH = "\n2025-03-14T12:00Z,1\n2025-03-14T13:00Z,2"


@pytest.mark.parametrize(
    ("text", "message", "option", "first"),
    [
        (
            HEAD + "01/02/2025 00:00Z,1\n01/02/2025 01:00Z,1",
            "line 2: .* day first or the month first",
            {"date_order": "month_first"},
            ("2025-01-02 00:00", 60, 1),
        ),
        (
            "time,price" + BOTH,
            "no known unit in 'price'",
            {"unit": "ct/kWh"},
            ("2025-03-14 12:00", 60, 10),
        ),
        (
            HEAD + "2025-03-14 12:00,1\n2025-03-14 13:00,1",
            "no time zone",
            {"timezone": "Europe/Helsinki"},
            ("2025-03-14 10:00", 60, 1),
        ),
        (
            "time;price_eur_mwh\n2025-03-14T12:00Z;1.234\n2025-03-14T13:00Z;987",
            "thousands",
            {"decimal": "comma"},
            ("2025-03-14 12:00", 60, 1234),
        ),
        (HEAD + ROW, "how long", {"interval_minutes": 15}, ("2025-03-14 12:00", 15, 1)),
    ],
)
def test_what_is_ambiguous_needs_an_option(tmp_path, text, message, option, first):
    with pytest.raises(HeadraceError, match=message):
        read(tmp_path, text)
    assert only(tmp_path, text, **option)[0] == first


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("time,Price [PLN/MWh]" + BOTH, "prices", "not in euros"),
        ("time,price_eur_mwh,currency\n2025-03-14T12:00Z,1,GBP", "prices", "GBP is not in euros"),
        (HEAD + ROW + "2025-03-14T13:00Z,1,5", "prices", "line 3: 3 values under 2 headings"),
        (HEAD + ROW + "2025-03-14T13:00Z,abc", "prices", "line 3: 'abc' .* not a number"),
        (HEAD + ROW + "2025-02-30T13:00Z,1", "prices", "line 3: .* not a date"),
        (HEAD + ROW + "soon,1\n" + ROW, "prices", "line 3: no date"),
        (
            HEAD + ROW + "2025-03-14T13:00Z,1\n2025-03-14T12:00Z,2",
            "prices",
            "line 4: a second, different",
        ),
        (HEAD + ROW + "2025-03-14T14:00Z,1", "prices", "120 minutes apart"),
        (HEAD + ROW + "2025-03-14 13:00,1", "prices", "line 3: .* no offset"),
        (
            "time (CET),price_eur_mwh\n2025-03-30 01:00,1\n2025-03-30 02:00,1",
            "prices",
            "line 3: .* skips",
        ),
        (
            "date,hour,price_eur_mwh,tz\n2025-03-14,1,1,Europe/Paris\n2025-03-14,2,1,Europe/Paris",
            "prices",
            "hour 1 may",
        ),
        (
            "time,speed_ms,probability" + BOTH.replace(",1", ",1,0.9").replace(",2", ",2,1"),
            "wind",
            "line 2: .* sum to 0.9",
        ),
        ("time,speed_ms" + BOTH.replace(",2", ",-2"), "wind", "line 3: -2 m/s .* cannot be right"),
        ("time,flow (1000 m3)" + BOTH, "inflows", "no known unit"),
        ("time,speed_ms" + BOTH, "prices", "no column of prices"),
        (ROW + ROW, "prices", "no headings"),
        ("<!DOCTYPE html><html>", "prices", "web page"),
        (b"PK\x03\x04junk", "prices", "not a readable .xlsx"),
        (b"PAR1junk", "prices", "not a readable Parquet"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, text, kind, message):
    with pytest.raises(HeadraceError, match=f"download.*{message}"):
        read(tmp_path, text, kind)


def test_a_stated_unit_may_not_contradict_the_file(tmp_path):
    with pytest.raises(HeadraceError, match="is in m3/s, but the unit l/s was stated"):
        read(tmp_path, "time,flow_m3s" + BOTH, "inflows", unit="l/s")


def test_a_table_past_the_limits_is_refused(tmp_path):
    with pytest.raises(HeadraceError, match="limit of 2,000 columns"):
        read(tmp_path, "time" + ",x" * limits.MAX_COLUMNS + BOTH)
    with pytest.raises(HeadraceError, match="limit of 6,000,000 rows"):
        read(tmp_path, HEAD + "\n" * limits.MAX_ROWS + ROW)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_tables_give_a_message_or_values(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows = [f"{time},{site},{n},0.5" for time in stamps()[:4] for site in "ab" for n in (3, 4)]
    sound = "\n".join(["time,site,speed_ms,probability", *rows]).encode()
    refused = 0
    for _ in range(60):
        damaged = bytearray(sound)
        for at in rng.integers(0, len(sound) - 20, rng.integers(1, 4)):
            damaged[at : at + rng.integers(0, 6)] = bytes(
                rng.choice(list(b',;"\n-:.e 09\xff#'), 2).tolist()
            )
        try:
            assert all(
                np.isfinite(s.rows["value"]).all()
                for s in read(tmp_path, bytes(damaged), "wind").series
            )
        except HeadraceError as error:
            refused += "download" in str(error)
    assert refused > 20


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date,Hour ending", lambda h: f"{h + 1:02d}:00"),
        ("Date,Time", lambda h: f"{h + 1}:00"),
        ("Date,Hour ending", lambda h: h + 1),
        ("Date,From,To", lambda h: f"{h:02d}:00,{h + 1:02d}:00"),
    ],
)
def test_hours_labelled_by_their_end(tmp_path, heading, row):
    text = "\n".join(
        [f"{heading},Price (EUR/MWhe)", *(f"2025-01-15,{row(h)},{h} €" for h in range(24))]
    )
    assert only(tmp_path, text, **PARIS) == hourly_from("2025-01-14 23:00", 24)


@pytest.mark.parametrize(
    "text",
    [
        "PeriodEnd,speed_ms\n2025-03-14T12:15Z,5\n2025-03-14T12:30Z,6",
        "init_time,lead_hours,speed_ms\n2025-03-14T00:00Z,12,5\n2025-03-14T00:00Z,12.25,6",
        "date,hour,minute,tz,speed_ms\n2025-03-14,12,0,UTC,5\n2025-03-14,12,15,UTC,6\n2025-03-14,0,0,UTC,",
        "Wind (UTC)\ntime,speed_ms\n2025-03-14 12:00,5\n2025-03-14 12:15,6",
        "# All timestamps are UTC\ntime,speed_ms\n2025-03-14 12:00,5\n2025-03-14 12:15,6",
        "time (UTC),UGRD (m/s),VGRD (m/s)\n2025-03-14 12:00,3,4\n2025-03-14 12:15,0,6",
        "time_utc,eastward_ms,northward_ms\n2025-03-14 12:00,3,4\n2025-03-14 12:15,0,6",
    ],
)
def test_more_ways_to_tell_time_and_wind(tmp_path, text):
    assert only(tmp_path, text, "wind", **PARIS) == [
        ("2025-03-14 12:00", 15, 5),
        ("2025-03-14 12:15", 15, 6),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,storage_hm3,inflow\n2025-01-15,55,10", "no known unit in 'inflow'"),
        ("date,lake_hm3,inflow\n2025-01-15,55,10", "no known unit in 'inflow'"),
        ("date,Inflow (10^3 m3)\n2025-01-15,864", "no known unit"),
        ("date,inflow 10^3 m3\n2025-01-15,864", "no known unit"),
        ("date,Zufluss [Tsd. m³]\n2025-01-15,864", "no known unit"),
        ("date,Inflow (10⁶ m³)\n2025-01-15,1", "no known unit"),
        ("date,inflow_hm3\n2025-01-01,26.8\n2025-02-01,24.2", "period that each amount"),
        ("Datum\tZufluss [l/s]\n15.01.2025\t1.250", "thousands"),
    ],
)
def test_inflows_that_could_be_taken_for_something_else(tmp_path, text, message):
    with pytest.raises(HeadraceError, match=message):
        read(tmp_path, text, "inflows")


@pytest.mark.parametrize(
    ("heading", "zone"),
    [("DE Preis", "DE-LU"), ("EPEX DE-LU", "DE-LU"), ("Romania", "RO"), ("Prix de base", None)],
)
def test_a_zone_in_a_heading(tmp_path, heading, zone):
    assert read(tmp_path, f"time,{heading} (EUR/MWh)" + BOTH).series[0].zone == zone


@pytest.mark.parametrize("heading", ["SpotPriceDKK", "Price (£)"])
def test_a_stated_unit_does_not_turn_crowns_into_euros(tmp_path, heading):
    with pytest.raises(HeadraceError, match="not in euros"):
        read(tmp_path, f"time,{heading}" + BOTH, unit="EUR/MWh")


def test_winter_time_all_year_can_be_stated(tmp_path):
    text = "Zeit (MEZ),flow_m3s\n2025-07-01 12:00,-99\n2025-07-01 13:00,1"
    assert only(tmp_path, text, "inflows", timezone="Etc/GMT-1")[0][0] == "2025-07-01 11:00"
    assert "-99 in line 2 is taken as a value" in read(tmp_path, text, "inflows").notes[0]


def test_a_short_day_whose_last_hour_is_empty_keeps_its_clock(tmp_path):
    rows = [f"2025-03-30,{h},{n if h < 24 else ''}" for n, h in enumerate([1, 2, *range(4, 25)])]
    text = "\n".join(["date,hour,price_eur_mwh", *rows])
    assert only(tmp_path, text, **PARIS) == hourly_from("2025-03-29 23:00", 22)
