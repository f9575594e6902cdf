"""What a heading and a row's labels say about a series: its name, zone, height and family."""

import re

import numpy as np

from pipeline.basics.headings import squashed
from pipeline.portfolio.zones import find_zone, zone_among
from pipeline.sources.series import Series
from pipeline.sources.tables.value_columns import ValueColumn

_ZONE_HEADINGS = re.compile(r"(bidding)?zone|(price)?area|country|mapcode")
_HEIGHT = re.compile(
    r"(?:^|_|[a-z])(\d{1,3})_?m(?:etres?|eters?)?(?:_|$)|^(?:u|ws|wind_?speed|speed)_?(\d{2,3})$"
)
_MEMBER = re.compile(r"_?(?:member|ens|scenario)_?\d+")
_QUANTILE = re.compile(r"(?:^|_)(?:q|p|quantile|percentile)_?(0_\d+|\d\d?)(?=_|$)")
# Words that say what is measured, not where.
_GENERIC = {
    *("price", "prices", "day", "ahead", "dayahead", "auction", "spot", "wind", "speed", "power"),
    *("flow", "inflow", "inflows", "discharge", "irradiance", "forecast", "value", "in"),
}
_TILTED = re.compile(r"tilted|gti|poa|plane|^g_i$")


def describe(
    points: np.ndarray,
    column: ValueColumn,
    keys: dict[str, str],
    labels: dict[str, str],
    alone: bool,
) -> Series:
    """`keys` are the names of a long table by heading, `labels` its member, quantile or height."""
    quantity, stem = column.unit.quantity, column.stem
    key = " ".join(keys.values()) or None
    extras = [f"{role} {label}" for role, label in labels.items()]
    name = " ".join(filter(None, [key, None if key and alone else column.heading, *extras]))
    forecast = quantity in ("speed", "power", "share", "irradiance")
    quantile = _quantile(labels.get("quantile"), stem if forecast or quantity == "price" else "")
    root = _MEMBER.sub("", _QUANTILE.sub("", stem) if quantile else stem).strip("_")
    place = "_".join(word for word in _HEIGHT.sub("_", root).split("_") if word not in _GENERIC)
    zone = (find_zone(place) or zone_among(column.heading)) if quantity == "price" else None
    for heading, label in keys.items():
        if quantity == "price":
            zone = (
                label if _ZONE_HEADINGS.fullmatch(squashed(heading)) else find_zone(label) or zone
            )
    spread = quantile is not None or "member" in labels or root != stem
    family = " ".join(
        filter(
            None,
            [
                key,
                place or quantity if quantity == "price" else root or quantity,
                labels.get("height"),
            ],
        )
    )
    return Series(
        name=name,
        quantity="tilted" if quantity == "irradiance" and _TILTED.search(stem) else quantity,
        points=points,
        unit_in_file=column.unit.name,
        aliases=tuple(
            filter(None, [*keys.values(), stem, root, place, f"{column.heading} {key or ''}"])
        ),
        key=key,
        zone=zone and (find_zone(zone) or zone),
        height_m=_height_m(labels.get("height"), root) if quantity == "speed" else None,
        family=family if spread or forecast else None,
        quantile=quantile,
        member=labels.get("member")
        or (numbered[0].strip("_") if (numbered := _MEMBER.search(stem)) else None),
    )


def _number(label: str) -> float | None:
    match = re.search(r"\d+(?:[.,_]\d+)?", label)
    return float(re.sub("[,_]", ".", match[0])) if match else None


def _quantile(label: str | None, stem: str) -> float | None:
    match = _QUANTILE.search(stem)
    level = _number(label or (match[1] if match else ""))
    return level and (level / 100 if level >= 1 else level)


def _height_m(label: str | None, stem: str) -> float | None:
    match = _HEIGHT.search(stem)
    return _number(label or ((match[1] or match[2]) if match else "")) or None
