"""The kinds of input, one per folder of inputs/."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    name: str
    # What one series of this kind belongs to.
    owner: str
    # Those that it takes, the preferred first; none means any number.
    quantities: tuple[str, ...]
    example_heading: str
    # Words that mark a column of this kind, and words that rule one out.
    words: re.Pattern[str]
    other_words: re.Pattern[str] = re.compile("(?!)")
    longest_minutes: int = 7 * 1440
    # Power may be negative, as while pumping.
    signed: bool = False


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "prices",
            "zone",
            ("price",),
            "price_eur_mwh",
            re.compile(r"price|preis|prix|prezzo|precio|prijs|pris|cijena|spot"),
            re.compile(r"intraday|imbalance|co2"),
            longest_minutes=60,
        ),
        Kind(
            "wind",
            "farm",
            ("speed", "power", "share"),
            "speed_ms",
            re.compile(r"speed|wind|vitesse|vent|power|^ws\d*|^[uv]\d*$"),
            re.compile(r"gust|direction|richtung|rafale|(?:^|_)(?:max|min|std|sd|spread)(?:_|$)"),
        ),
        Kind(
            "inflows",
            "reservoir",
            ("flow",),
            "flow_m3s",
            re.compile(r"flow|discharge|debit|fluss|apport|^q$"),
            re.compile(
                r"_(?:max|min|p25|p75)$|^(?:storage|level|content|stock|outflow|spill|release)"
            ),
        ),
        Kind(
            "solar",
            "farm",
            ("irradiance", "power", "share"),
            "irradiance_w_m2",
            re.compile(r"irradiance|radiation|strahlung|ghi|gti|poa|power"),
            re.compile(r"direct|diffuse|terrestrial|longwave|^(?:dni|dhi|gb|gd|gr|ir)(?:_|$)"),
        ),
        Kind("series", "name", (), "load_mw", re.compile("")),
    )
}
KINDS |= {f"measured_{name}": KINDS[name] for name in ("wind", "solar", "inflows")}
KINDS["price_forecasts"] = KINDS["prices"]
KINDS["imbalance_prices"] = Kind(
    "imbalance_prices",
    "direction",
    ("price",),
    "price_eur_mwh",
    re.compile(r"price|preis|prix|rebap|surplus|short|long"),
    longest_minutes=60,
)
KINDS["measured_output"] = Kind(
    "measured_output",
    "plant",
    ("power",),
    "power_mw",
    re.compile(r"power|output|generation|production|leistung|puissance"),
    longest_minutes=60,
    signed=True,
)

# Beyond these a value is a missing-value code or in the wrong unit, not a measurement.
PLAUSIBLE = {
    "price": (-9_999.0, 99_999.0),
    "speed": (0.0, 120.0),
    "flow": (-5_000.0, 300_000.0),
    "power": (0.0, 1e6),
    "share": (0.0, 1.0),
    "irradiance": (0.0, 1_600.0),
    "number": (-1e9, 1e9),
}
