"""What publishers' CSV files leave unsaid: their clock, their unit, their zone."""

import re

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.headings import squashed
from pipeline.basics.text import slug
from pipeline.portfolio.zones import find_zone
from pipeline.sources.formats.open_meteo import adapt_open_meteo_csv
from pipeline.sources.formats.pvgis import adapt_pvgis_csv
from pipeline.sources.formats.usgs import adapt_rdb
from pipeline.sources.tables.table import Table

_CENTRAL_EUROPE = "Europe/Berlin"


def adapt_dialect(table: Table) -> None:
    for adapt in (
        _entsoe,
        _smard,
        _epex,
        _energy_charts,
        _gefcom,
        _windpowerlib,
        adapt_open_meteo_csv,
        adapt_pvgis_csv,
        adapt_rdb,
    ):
        if table.format == "table":
            adapt(table)


def _entsoe(table: Table) -> None:
    if squashed(table.headings[0]) != "mtu":
        return
    table.format = "ENTSO-E CSV"
    table.facts["date_order"] = "day_first"
    for heading in table.headings:
        if heading.upper().startswith("BZN|"):
            table.traits["*"] = {"zone": find_zone(heading) or heading[4:]}
    for heading in table.headings:
        if squashed(heading) == "sequence":
            later = np.array([bool(re.search("[2-9]", cell)) for cell in table.column(heading)])
            if later.any():
                table.keep_rows(~later)
                table.notes.append("sequence 2 is a separate auction, and is left out")
    table.keep_columns(lambda h: not re.match("intraday|sequence|bzn", squashed(h)))


def _smard(table: Table) -> None:
    first = squashed(table.headings[0])
    marked = any(re.search("auflosungen|resolutions", slug(h)) for h in table.headings)
    older = [squashed(h) for h in table.headings[:3]] in (
        ["datum", "anfang", "ende"],
        ["date", "start", "end"],
    )
    if not (first == "datumvon" or marked or (older and "MWh]" in table.headings[-1])):
        return
    table.format = "SMARD CSV"
    table.facts["timezone"] = _CENTRAL_EUROPE
    # The end column is wrong before the spring change.
    table.keep_columns(lambda h: squashed(h) not in ("datumbis", "enddate", "ende", "end"))
    for heading in table.headings:
        if "/MWh" in heading:
            place = heading.split("[")[0].strip()
            table.traits[heading] = {"zone": find_zone(place) or place}


def _epex(table: Table) -> None:
    if "hour3a" not in map(squashed, table.headings):
        return
    table.format = "EPEX SPOT yearly CSV"
    title = " ".join(table.preamble)
    if re.search(r"(?i)\bvolumes?\b", title):
        raise HeadraceError(f"{table.label}: this holds EPEX's volumes. Use the file of prices.")
    currency = re.search(r"(?i)currency: *(\w+)", title)
    unit = f"{currency[1] if currency else 'EUR'}/MWh"
    table.facts |= {"timezone": _CENTRAL_EUROPE, "date_order": "day_first", "unit": unit}
    if place := re.search(r"(?i)auction - (.+?) - currency", title):
        table.traits["*"] = {"zone": find_zone(place[1]) or place[1]}


def _energy_charts(table: Table) -> None:
    if not re.fullmatch(r"(date|datum)_(gmt_[12]|mez|mesz|utc(_[12])?)", slug(table.headings[0])):
        return
    auctions = [h for h in table.headings if re.match("dayaheadauk?c?tion", squashed(h))]
    if not auctions:
        return
    table.format = "Energy-Charts CSV"
    # The heading names the offset on the day of the download, not that of each row.
    if slug(table.headings[0])[-3:] != "utc":
        table.true_clock = table.facts["timezone"] = _CENTRAL_EUROPE
    for heading in auctions:
        zones = filter(None, map(find_zone, re.findall(r"\(([^()]*)\)", heading)))
        name = re.sub(r" (Price|Preis) \(.*", "", heading)
        table.traits[heading] = {"name": name, "zone": next(zones, None)}


def _gefcom(table: Table) -> None:
    if not {"zoneid", "timestamp", "u100", "v100"} <= set(map(squashed, table.headings)):
        return
    table.format = "GEFCom2014 wind CSV"
    units = {"targetvar": "share"} | dict.fromkeys(("u10", "v10", "u100", "v100"), "m/s")
    if len(set(table.columns[0])) == 1:
        table.keep_columns(lambda heading: squashed(heading) != "zoneid")
        table.traits |= {
            "TARGETVAR (share)": {"name": "TARGETVAR, measured power", "on_request": True},
            **{f"hypot(U{m},V{m})": {"name": f"hypot(U{m},V{m}), forecast"} for m in (10, 100)},
        }
    table.headings = [
        f"{h} ({units[squashed(h)]})" if squashed(h) in units else h for h in table.headings
    ]


def _windpowerlib(table: Table) -> None:
    if table.headings[0] == "variable_name":
        table.format = "windpowerlib CSV"
        table.facts["unit"] = "m/s"
