"""What each column that is not a value is for."""

import re
from dataclasses import dataclass, field

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.headings import squashed
from pipeline.basics.text import tokens
from pipeline.sources.tables.numbers import is_number
from pipeline.sources.tables.stamps import is_written_stamp
from pipeline.sources.tables.table import Table, distinct, sample

TIME_WORDS = re.compile(
    r"time|date|datum|zeit|^mtu|start|^day$|deliveryday|^tag$|^jour$|unix|^year$"
)
_END = re.compile(r"^end|end(ing|e)?(utc|time|local)?$|bis$|until$|^(valid|date|time)?to$|fin$")
_HEADINGS = {
    "issued": r"(forecast|model)?(issued?|run|init|reference|created|published)"
    r"(at|time|date|datetime)?(utc)?",
    "clock": r"time|hours?|from|hourofday|hr|h|stunde|heure|uhrzeit|zeit|anfang|von"
    r"|start(time)?|(settlement)?period|interval|position|time(utc|cet|local)",
    "clock_end": r"(hour|period|interval|time)?end(ing|e|time)?|bis|to|until",
    "minute": r"min|minute",
    "quarter": r"quarter(hour)?|viertelstunde",
    "lead": r"(lead(time)?|step|horizon|forecasthour)(h|hours)?",
    "timezone": r"timezone|tz|utcoffset|offset",
    "minutes": r"(interval|resolution|duration)?minutes",
    "key": r"(site|farm|windfarm|park|reservoir|lake|station|gauge|plant|location|series|zone|area"
    r"|biddingzone|pricearea|mapcode|country|variable|parameter)(name|id|no|code)?|name|codestation",
    "member": r"(ensemble)?member|ensemble|scenario|realization",
    "probability": r"probability(percent)?|prob|weight|wahrscheinlichkeit|probabilite",
    "quantile": r"quantile|percentile",
    "height": r"heightm?",
    "unit": r"units?|einheit|unite",
    "currency": r"currency|wahrung|devise",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _HEADINGS.items()}


@dataclass
class Roles:
    """Column numbers."""

    time: int
    # The stamps mark where intervals end.
    time_is_end: bool = False
    end: int | None = None
    named: dict[str, int] = field(default_factory=dict)
    keys: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)


def assign_roles(table: Table) -> Roles:
    stamps: list[int] = []
    ends: list[int] = []
    keys, values = [], []
    named: dict[str, int] = {}
    for n, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        name, some = squashed(heading), sample(cells)
        role = next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)
        if not some and role != "probability":
            values += [] if role else [n]
        elif role != "issued" and _holds_stamps(name, some):
            (ends if _END.search(name) else stamps).append(n)
        elif role == "key":
            keys.append(n)
        elif role:
            named.setdefault(role, n)
        else:
            values.append(n)
    if not stamps and {"issued", "lead"} <= named.keys():
        stamps = [named["issued"]]
    else:
        named.pop("lead", None)
    if not stamps and not ends:
        raise HeadraceError(
            f"{table.label}: no column of dates among {listed(table.headings)}. "
            "Add one headed time, with values like 2025-03-31T14:00+02:00."
        )
    time = _the_time(table, stamps or ends)
    end = ends[0] if stamps and ends else None
    time_is_end = not stamps
    if "clock" not in named and (only := named.pop("quarter", named.get("clock_end"))) is not None:
        named["clock"] = only
    if "clock" in named and ":" in "".join(sample(table.columns[named["clock"]], 1)):
        clocks = {
            cell[:5].rstrip(":").zfill(5) for cell in distinct(table.columns[named["clock"]])[1]
        }
        # A day that runs from 01:00 to 24:00 is labelled by its intervals' ends.
        counts_to_24 = "24:00" in clocks and "00:00" not in clocks
        time_is_end |= counts_to_24 or named["clock"] == named.get("clock_end")
    return Roles(time, time_is_end, end, named, keys, values)


def _holds_stamps(name: str, cells: list[str]) -> bool:
    if any(map(is_written_stamp, cells)):
        return True
    counted = all(is_number(cell) and len(re.split("[.,]", cell)[0]) >= 5 for cell in cells)
    return counted and bool(TIME_WORDS.search(name))


def _the_time(table: Table, candidates: list[int]) -> int:
    """Of several, the one that says most, if they tell of the same days."""
    for words in ({"valid", "delivery", "target"}, {"utc", "gmt"}, {"start", "von", "from"}):
        marked = [n for n in candidates if words & set(tokens(table.headings[n]))]
        timed = [n for n in marked if ":" in sample(table.columns[n])[-1]]
        if len(timed) == 1:
            return timed[0]
    longest = max(candidates, key=lambda n: len(sample(table.columns[n])[-1]))
    written = "".join(table.columns[longest][:1])
    if all("".join(table.columns[n][:1])[:10] in written for n in candidates):
        return longest
    raise HeadraceError(
        f"{table.label}: {listed(table.headings[n] for n in candidates)} all hold times. "
        "Head the start of delivery 'time' and a forecast's issue time 'issued'; remove the others."
    )
