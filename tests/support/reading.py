"""Reads made-up files."""

from datetime import UTC, datetime

from pipeline.portfolio.inputs import ReadOptions
from pipeline.sources.reading import read_file
from tests.support.projects import write


def read(folder, content, kind="prices", **options):
    return read_file(write(folder / "download", content), kind, ReadOptions(**options))


def points(series):
    """(UTC start, minutes, value) of each row."""
    return [
        (
            f"{datetime.fromtimestamp(row.start_s, UTC):%Y-%m-%d %H:%M}",
            row.minutes,
            round(row.value, 6),
        )
        for row in series.rows.itertuples()
    ]


def only(folder, content, kind="prices", **options):
    (series,) = read(folder, content, kind, **options).default_series()
    return points(series)


def a44(*series):
    return (
        '<?xml version="1.0"?><Publication_MarketDocument xmlns="urn:made-up:7:3">'
        f"<type>A44</type>{''.join(series)}</Publication_MarketDocument>"
    )


def time_series(
    start, end, prices, minutes=60, eic="10YFR-RTE------C", curve="A03", more="", currency="EUR"
):
    listed = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in prices.items()
    )
    return (
        f"<TimeSeries><in_Domain.mRID>{eic}</in_Domain.mRID>{more}<curveType>{curve}</curveType>"
        f"<currency_Unit.name>{currency}</currency_Unit.name><Period><timeInterval>"
        f"<start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{listed}</Period></TimeSeries>"
    )


def acknowledgement(reason):
    return (
        "<Acknowledgement_MarketDocument><Reason><code>999</code>"
        f"<text>{reason}</text></Reason></Acknowledgement_MarketDocument>"
    )
