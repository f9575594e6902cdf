"""Day-ahead prices as ENTSO-E's A44 documents, and its acknowledgements."""

import io
import re
from collections import defaultdict
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from pipeline.basics.errors import HeadraceError
from pipeline.portfolio.zones import find_zone
from pipeline.sources.limits import MAX_DEPTH, MAX_ROWS, refuse_above
from pipeline.sources.tables.table import Table

_DAY_AHEAD = "A01"
_REPEATS_OMITTED = "A03"
# Here EXAA holds a second auction. Until the coupled one moved to quarter-hours, the resolution
# told them apart, and older documents carry no sequence number.
_TWO_AUCTIONS = ("AT", "DE-LU", "DE-AT-LU")
_QUARTERS_FROM_S = datetime.fromisoformat("2025-09-30T22:00Z").timestamp()


def parse_xml(text: str, label: str) -> Element:
    """The root, with namespaces stripped: they differ between versions of one schema."""
    depth = 0
    # The text is decoded already, whatever encoding it declares.
    events = iterparse(
        io.StringIO(re.sub(r"^\s*<\?xml.*?\?>", "", text)), ("start", "end"), None, True
    )
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            refuse_above(depth, MAX_DEPTH, "levels of nesting", label)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise HeadraceError(
            f"{label}: XML with a document type or entities is refused. "
            "Use the document as ENTSO-E sends it."
        ) from None
    except ParseError as error:
        raise HeadraceError(f"{label}: not valid XML ({error}). Download it again.") from None
    return events.root


def acknowledgement(root: Element) -> str | None:
    """The reason that ENTSO-E gives in place of data."""
    if root.tag != "Acknowledgement_MarketDocument":
        return None
    return _text(root, "Reason/text") or "no reason given"


def means_no_data(reason: str) -> bool:
    return "no matching data" in reason.lower()


def entsoe_tables(text: str, label: str) -> list[Table]:
    root = parse_xml(text, label)
    if reason := acknowledgement(root):
        if not means_no_data(reason):
            raise HeadraceError(
                f"{label}: this is ENTSO-E's refusal ({reason}). Correct the request."
            )
        return [Table.of(label, "ENTSO-E acknowledgement", {}, notes=[f"ENTSO-E says: {reason}"])]
    if root.tag != "Publication_MarketDocument" or _text(root, "type") not in ("A44", ""):
        raise HeadraceError(
            f"{label}: this XML is not an ENTSO-E price document. Download document type A44."
        )
    try:
        return _price_tables(root, label)
    except (ValueError, OverflowError) as error:
        raise HeadraceError(f"{label}: {error}. Download it again.") from None


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _price_tables(root: Element, label: str) -> list[Table]:
    points: dict[tuple[str, int, str, str, str], list[tuple[int, str]]] = defaultdict(list)
    rows = 0
    for series in root.iter("TimeSeries"):
        energy = _text(series, "price_Measure_Unit.name") or "MWH"
        identity = (
            _text(series, "classificationSequence_AttributeInstanceComponent.position"),
            _text(series, "contract_MarketAgreement.type") or _DAY_AHEAD,
            f"{_text(series, 'currency_Unit.name')}/{energy}",
        )
        for period in series.iter("Period"):
            minutes, period_points = _period(
                period, _text(series, "curveType"), MAX_ROWS - rows, label
            )
            points[_text(series, "in_Domain.mRID"), minutes, *identity] += period_points
            rows += len(period_points)
    return [_table(label, *identity, period_points) for identity, period_points in points.items()]


def _period(
    period: Element, curve_type: str, room: int, label: str
) -> tuple[int, list[tuple[int, str]]]:
    start, end = (_text(period, f"timeInterval/{edge}") for edge in ("start", "end"))
    resolution = re.fullmatch(r"PT([1-9]\d*)([MH])", _text(period, "resolution"))
    if not resolution or not start.endswith("Z") or not end.endswith("Z"):
        raise ValueError(f"the period from '{start}' lacks a UTC interval or a resolution")
    minutes = int(resolution[1]) * (60 if resolution[2] == "H" else 1)
    start_s, end_s = (int(datetime.fromisoformat(edge).timestamp()) for edge in (start, end))
    count = (end_s - start_s) // (60 * minutes)
    refuse_above(MAX_ROWS - room + count, MAX_ROWS, "rows", label)
    listed = [(int(_text(p, "position")), _text(p, "price.amount")) for p in period.iter("Point")]
    prices = dict(listed)
    if len(prices) < len(listed) or not all(1 <= position <= count for position in prices):
        raise ValueError(f"the period from {start} has a position twice or outside 1 to {count}")
    points, price = [], ""
    for position in range(1, count + 1):
        price = prices.get(position, price if curve_type == _REPEATS_OMITTED else "")
        points.append((start_s + 60 * minutes * (position - 1), price))
    return minutes, points


def _table(
    label: str,
    domain: str,
    minutes: int,
    sequence: str,
    contract: str,
    unit: str,
    points: list[tuple[int, str]],
) -> Table:
    name = f"{domain} PT{minutes}M" + (f" sequence {sequence}" if sequence else "")
    name += "" if contract == _DAY_AHEAD else f" contract {contract}"
    columns: dict[str, list] = {
        "time": [t for t, _ in points],
        f"price ({unit})": [price for _, price in points],
    }
    early_quarters = minutes == 15 and all(start_s < _QUARTERS_FROM_S for start_s, _ in points)
    if not sequence and early_quarters and find_zone(domain) in _TWO_AUCTIONS:
        sequence = "2"
    other_auction = sequence not in ("", "1") or contract != _DAY_AHEAD
    table = Table.of(label, "ENTSO-E XML", columns)
    table.facts = {"interval_minutes": minutes, "decimal": "point"}
    table.traits["*"] = {
        "name": name,
        "zone": find_zone(domain) or domain,
        # Resolutions of one auction are parts of one series.
        "family": f"{domain} {sequence or 1} {contract}",
        "on_request": other_auction,
    }
    if other_auction:
        table.notes.append(
            f"'{name}' is not the coupled day-ahead auction, and is used only by name"
        )
    return table
