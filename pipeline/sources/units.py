"""The units that files use, and their conversion."""

import re
from dataclasses import dataclass
from functools import lru_cache

from pipeline.basics.headings import BRACKETS
from pipeline.basics.text import slug
from pipeline.basics.units import M3_PER_HE


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: str
    factor: float
    # An amount per interval: the factor gives the rate if the interval is one hour.
    per_interval: bool = False


OWN_UNITS = {
    "price": "EUR/MWh",
    "speed": "m/s",
    "flow": "m3/s",
    "power": "MW",
    "share": "share of capacity",
    "irradiance": "W/m2",
    "tilted": "W/m2",
    "number": "",
}
FOREIGN = "foreign currency"
_PER = "(?:_per_|_pro_|_par_|_|)"
_S = "(?:s|sec|second|s_?1)"
_EUR = "(?:eur|euros?)"
_CURRENCIES = "usd|gbp|chf|pln|czk|huf|dkk|sek|nok|ron|bgn|hrk|uah|rsd|try|kr|zl|ore|rp|pence|p"
_PATTERNS = {
    f"{_EUR}{_PER}mwh(?:e|el)?": Unit("EUR/MWh", "price", 1),
    f"(?:{_EUR}_?)?(?:c|ct|cents?)(?:_{_EUR})?{_PER}kwh": Unit("ct/kWh", "price", 10),
    f"{_EUR}{_PER}kwh": Unit("EUR/kWh", "price", 1000),
    f"(?:{_CURRENCIES}){_PER}[mk]wh": Unit("another currency", FOREIGN, 1),
    f"m{_PER}{_S}|mps": Unit("m/s", "speed", 1),
    f"km{_PER}h|kph": Unit("km/h", "speed", 1 / 3.6),
    "kn|kts?|knots?": Unit("knots", "speed", 1852 / 3600),
    "mph|mp_h": Unit("mph", "speed", 0.44704),
    f"m_?3{_PER}{_S}|cumecs?|cms": Unit("m3/s", "flow", 1),
    f"l{_PER}{_S}|lps": Unit("l/s", "flow", 1e-3),
    f"ft_?3{_PER}{_S}|cfs": Unit("ft3/s", "flow", 0.028316846592),
    f"m_?3{_PER}(?:h|hour)": Unit("m3/h", "flow", 1 / 3600),
    f"m_?3{_PER}(?:d|day)": Unit("m3/day", "flow", 1 / 86400),
    f"he(?:{_PER}interval)?": Unit("HE", "flow", 1, per_interval=True),
    f"m_?3(?:{_PER}interval)?": Unit("m3", "flow", 1 / M3_PER_HE, per_interval=True),
    "[hm]m_?3": Unit("hm3", "flow", 1e6 / M3_PER_HE, per_interval=True),
    "mw": Unit("MW", "power", 1),
    "w": Unit("W", "power", 1e-6),
    "kw": Unit("kW", "power", 1e-3),
    "gw": Unit("GW", "power", 1e3),
    "mwh": Unit("MWh", "power", 1, per_interval=True),
    "gwh": Unit("GWh", "power", 1e3, per_interval=True),
    "kwh": Unit("kWh", "power", 1e-3, per_interval=True),
    "share|share_of_capacity|p_?u|capacity_factor": Unit("share of capacity", "share", 1),
    f"w{_PER}m_?2": Unit("W/m2", "irradiance", 1),
}
_CURRENCY = re.compile(r"(?:usd|gbp|chf|pln|czk|huf|dkk|sek|nok)(?:_|$)")
_COMPILED = [(re.compile(pattern), unit) for pattern, unit in _PATTERNS.items()]
# Before a unit, these change it: "1000 m3", "per MWh".
_MULTIPLIERS = re.compile(r"10+|10\d|10?e\d|tsd|mio|mill?|millions?|thousands?|k|per")


def parse_unit(text: str) -> Unit | None:
    name = re.sub("^(?:en|in)_", "", slug(text))
    return next((unit for pattern, unit in _COMPILED if pattern.fullmatch(name)), None)


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, Unit | None]:
    """A heading's own words, and the unit in its brackets or at its end."""
    for bracket in BRACKETS.finditer(heading):
        if unit := parse_unit(bracket[1].split(",")[0]):
            before = heading[: bracket.start()]
            return slug(before or heading[bracket.end() :]), unit
    # What is in brackets is a unit whole or not at all, and one that is not known voids the rest.
    doubtful = any(re.search(r"(?i)m[3³]|wh|/", inside) for inside in BRACKETS.findall(heading))
    words = slug(BRACKETS.sub(" ", heading)).split("_")
    for first in range(0 if doubtful else len(words)):
        unit = parse_unit("_".join(words[first:]))
        if unit and not _changed(words[:first], unit):
            return "_".join(words[:first]), unit
    return slug(heading), Unit("another currency", FOREIGN, 1) if _CURRENCY.search(
        slug(heading)
    ) else None


def _changed(before: list[str], unit: Unit) -> bool:
    # Before a speed, 10 or 100 is a height.
    power_of_ten = before[-2:-1] == ["10"] and before[-1].isdigit()
    multiplied = power_of_ten or bool(_MULTIPLIERS.fullmatch("".join(before[-1:])))
    return multiplied and unit.quantity != "speed"
