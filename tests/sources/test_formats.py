"""Publishers' formats, with made-up values."""

import json

import pytest

from pipeline.basics.errors import HeadraceError
from tests.support.reading import a44, acknowledgement, only, points, read, time_series

SPAN = ("2025-03-14T12:00Z", "2025-03-14T15:00Z")
GERMANY = "10Y1001A1001A82H"


def values(rows):
    return [value for _, _, value in rows]


def test_omitted_positions_repeat_only_under_a03(tmp_path):
    assert values(only(tmp_path, a44(time_series(*SPAN, {1: 5, 2: 7})))) == [5, 7, 7]
    assert values(only(tmp_path, a44(time_series(*SPAN, {2: 7})))) == [7, 7]
    assert values(only(tmp_path, a44(time_series(*SPAN, {1: 5, 3: 7}, curve="A01")))) == [5, 7]


@pytest.mark.parametrize(
    "other",
    [
        {"minutes": 15},
        {"more": "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"},
        {
            "more": "<{0}>2</{0}>".format(
                "classificationSequence_AttributeInstanceComponent.position"
            )
        },
    ],
)
def test_another_auction_is_never_taken_for_the_day_ahead_one(tmp_path, other):
    second = time_series(*SPAN, {1: 99}, eic=GERMANY, **other)
    assert values(only(tmp_path, a44(second, time_series(*SPAN, {1: 5}, eic=GERMANY)))) == [5, 5, 5]
    assert read(tmp_path, a44(second)).default_series() == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (a44(time_series(*SPAN, {4: 1})), "outside 1 to 3"),
        (a44(time_series(*SPAN, {1: 1}, currency="PLN")), "not in euros"),
        (a44(time_series(SPAN[0], "9999-01-01T00:00Z", {1: 1})), "limit of 6,000,000 rows"),
        (a44(time_series(*SPAN, {1: 1}))[:-9], "not valid XML"),
        (acknowledgement("Too many days"), "refusal .Too many days"),
        ('<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>', "entities"),
        ("<a>" * 1000, "nesting"),
        ("[" * 100_000, "nesting"),
        ('{"unix_seconds": [1741953600], "price": [1, 2]}', "differ in length"),
        ('{"error": true, "reason": "bad height"}', "bad height"),
        ('{"object": "list", "data": [{}]}', "lacks a part"),
        ('{"hello": 1}', "no known format"),
    ],
    ids=lambda value: value[:20],
)
def test_documents_that_are_refused(tmp_path, text, message):
    with pytest.raises(HeadraceError, match=message):
        read(tmp_path, text)


def test_entsoe_csv_with_a_second_sequence(tmp_path):
    rows = [
        f'"01/02/2025 0{h}:00:00 - 01/02/2025 0{h + 1}:00:00",'
        f'"BZN|AT","Sequence Sequence {n}","{n}{h}"'
        for h in (0, 1)
        for n in (1, 2)
    ]
    text = "\n".join(['"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)"', *rows])
    assert only(tmp_path, text) == [("2025-02-01 00:00", 60, 10), ("2025-02-01 01:00", 60, 11)]


def test_smard_names_zones_in_either_language(tmp_path):
    text = (
        "Datum von;Datum bis;Frankreich [€/MWh] Originalauflösungen;"
        "Polen [€/MWh] Originalauflösungen\n"
        "31.03.2024 01:00;30.03.2024 02:00;1.001,50;-\n31.03.2024 03:00;31.03.2024 04:00;2,00;3,00"
    )
    (france,) = read(tmp_path, text).find("France")
    assert points(france) == [("2024-03-31 00:00", 60, 1001.5), ("2024-03-31 01:00", 60, 2)]


def test_epex_hours_3a_and_3b(tmp_path):
    hours = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    text = "# Prices - EPEX Spot Market Auction - france - Currency: EUR\n"
    text += "Delivery day," + ",".join(f"Hour {h}" for h in hours) + ",Baseload\n"
    text += "26/10/2025," + ",".join(map(str, range(24, 49))) + ",9\n"
    text += "25/10/2025,0,1,2,," + ",".join(map(str, range(3, 24))) + ",9\n"
    rows = only(tmp_path, text)
    assert (values(rows), rows[0][0], rows[-1][0]) == (
        [*range(49)],
        "2025-10-24 22:00",
        "2025-10-26 22:00",
    )
    with pytest.raises(HeadraceError, match="not in euros"):
        read(tmp_path, text.replace("EUR", "GBP"))


OPEN_METEO = {
    "utc_offset_seconds": 7200,
    "timezone": "Europe/Paris",
    "hourly_units": {
        "wind_speed_80m": "km/h",
        "wind_gusts_10m": "km/h",
        "shortwave_radiation": "W/m²",
    },
    "hourly": {
        "time": ["2025-12-01T12:00", "2025-12-01T13:00"],
        "wind_speed_80m": [18, None],
        "wind_gusts_10m": [50, 50],
        "shortwave_radiation": [100, 200],
    },
}


def test_open_meteo_keeps_one_offset_and_dates_sunlight_back(tmp_path):
    assert only(tmp_path, json.dumps(OPEN_METEO), "wind") == [("2025-12-01 10:00", 60, 5)]
    assert read(tmp_path, json.dumps(OPEN_METEO), "solar").series[0].shift_minutes == -60
    text = (
        "latitude,longitude,utc_offset_seconds,timezone\n1,2,-18000,America/Chicago\n\n"
        "time,wind_speed_80m (km/h)\n2025-12-01T05:00,18\n2025-12-01T06:00,"
    )
    assert only(tmp_path, text, "wind") == [("2025-12-01 10:00", 60, 5)]


def test_open_meteo_with_several_places(tmp_path):
    places = [OPEN_METEO | {"latitude": 50, "longitude": east} for east in (1, 2)]
    assert [series.name for series in read(tmp_path, json.dumps(places), "wind").series] == [
        "50,1",
        "50,2",
    ]


def test_hubeau_observations_hold_until_the_next_but_not_for_long(tmp_path):
    rows = [
        {
            "code_station": "K1",
            "grandeur_hydro": what,
            "date_obs": f"2025-03-14T{clock}:00Z",
            "resultat_obs": 2000,
        }
        for clock in ("15:00", "12:10", "12:00")
        for what in "QH"
    ]
    found = only(tmp_path, json.dumps({"api_version": "2", "data": rows}), "inflows")
    assert [row[1:] for row in found] == [(10, 2), (60, 2), (60, 2)]


def test_usgs_instant_values_and_geojson(tmp_path):
    rdb = (
        "# made up\nagency_cd\tsite_no\tdatetime\ttz_cd\t7_00060\t7_00060_cd\t8_00065\n"
        "5s\t15s\t20d\t6s\t14n\t10s\t14n\n"
        "USGS\t01\t2025-07-01 08:00\tEDT\t100\tP\t3\nUSGS\t01\t2025-07-01 08:15\tEDT\tIce\tP\t3"
    )
    assert only(tmp_path, rdb, "inflows") == [("2025-07-01 12:00", 15, 2.831685)]
    feature = {"properties": {"time": "2025-07-01", "value": "100", "unit_of_measure": "ft^3/s"}}
    geojson = json.dumps({"type": "FeatureCollection", "features": [feature]})
    assert only(tmp_path, geojson, "inflows") == [("2025-07-01 00:00", 1440, 2.831685)]


def test_pvgis_hourly_json(tmp_path):
    hourly = [{"time": f"20200601:{h}10", "G(i)": 500, "H_sun": 40} for h in (11, 12)]
    (series,) = read(
        tmp_path, json.dumps({"inputs": {}, "outputs": {"hourly": hourly}}), "solar"
    ).series
    assert (series.quantity, points(series)[0]) == ("tilted", ("2020-06-01 11:00", 60, 500))
