"""Bidding zones, under the names that publishers give them."""

import re

from pipeline.basics.headings import BRACKETS, squashed

# Code: (ENTSO-E's EIC, other names).
ZONES = {
    "AT": ("10YAT-APG------L", "Austria", "Österreich"),
    "BE": ("10YBE----------2", "Belgium", "Belgien"),
    "CH": ("10YCH-SWISSGRIDZ", "Switzerland", "Schweiz"),
    "CZ": ("10YCZ-CEPS-----N", "Czech Republic", "Czechia", "Tschechien"),
    "DE-AT-LU": ("10Y1001A1001A63L", "Germany/Austria"),
    "DE-LU": (
        "10Y1001A1001A82H",
        "DE",
        "Germany",
        "Deutschland",
        "Germany/Luxembourg",
        "Deutschland/Luxemburg",
    ),
    "DK1": ("10YDK-1--------W", "Denmark 1", "Dänemark 1"),
    "DK2": ("10YDK-2--------M", "Denmark 2", "Dänemark 2"),
    "ES": ("10YES-REE------0", "Spain"),
    "FI": ("10YFI-1--------U", "Finland"),
    "FR": ("10YFR-RTE------C", "France", "Frankreich"),
    "HR": ("10YHR-HEP------M", "Croatia"),
    "HU": ("10YHU-MAVIR----U", "Hungary", "Ungarn"),
    "IT-North": ("10Y1001A1001A73I", "Northern Italy", "Italien Nord"),
    "NL": ("10YNL----------L", "Netherlands", "Niederlande"),
    "NO1": ("10YNO-1--------2", "Norway 1"),
    "NO2": ("10YNO-2--------T", "Norway 2", "Norwegen 2"),
    "NO3": ("10YNO-3--------J", "Norway 3"),
    "NO4": ("10YNO-4--------9", "Norway 4"),
    "NO5": ("10Y1001A1001A48H", "Norway 5"),
    "PL": ("10YPL-AREA-----S", "Poland", "Polen"),
    "PT": ("10YPT-REN------W", "Portugal"),
    "SE1": ("10Y1001A1001A44P", "Sweden 1"),
    "SE2": ("10Y1001A1001A45N", "Sweden 2"),
    "SE3": ("10Y1001A1001A46L", "Sweden 3"),
    "SE4": ("10Y1001A1001A47J", "Sweden 4", "Schweden 4"),
    "SI": ("10YSI-ELES-----O", "Slovenia", "Slowenien"),
}
# Recognised so that their prices are not taken for another zone's.
_OTHERS = {
    "BG": ("Bulgaria",),
    "EE": ("Estonia",),
    "GB": ("Great Britain",),
    "GR": ("Greece",),
    "IE": ("Ireland",),
    "LT": ("Lithuania",),
    "LV": ("Latvia",),
    "RO": ("Romania",),
    "RS": ("Serbia",),
    "SK": ("Slovakia",),
}
_BY_NAME = {squashed(n): code for code, names in (ZONES | _OTHERS).items() for n in (code, *names)}


def _plain(text: str) -> str:
    return squashed(text.replace("(", " ").replace(")", " ")).removeprefix("bzn")


def find_zone(text: str) -> str | None:
    return _BY_NAME.get(_plain(text))


def zone_among(heading: str) -> str | None:
    """A zone that is one word of a heading. A code counts only in capitals: 'de' is a word too."""
    words = re.findall(r"[^\W_]+(?:[-/][A-Z]+\b)*", BRACKETS.sub(" ", heading))
    zones = {find_zone(word) for word in words if len(word) > 2 or word.isupper()} - {None}
    return zones.pop() if len(zones) == 1 else None


def same_zone(one: str, other: str) -> bool:
    return (find_zone(one) or _plain(one)) == (find_zone(other) or _plain(other))


def country_of(zone: str) -> str | None:
    """Two letters, for a zone under any name that is known here, or under its EIC."""
    by_eic = {eic: code for code, (eic, *_) in ZONES.items()}
    if code := find_zone(zone) or by_eic.get(zone.upper()):
        return code[:2]
    if _plain(zone) in ("sem", "iesem", "isem"):
        return "IE"
    return "IT" if re.match(r"IT\b", zone.replace("_", " ").upper()) else None
