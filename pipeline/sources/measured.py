"""Measured levels and unit status, from the tables in inputs/state/."""

import hashlib
from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.basics.text import read_bytes, slug
from pipeline.basics.timeline import local_time
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.facts import Reading
from pipeline.day.state import Measurement
from pipeline.portfolio.levels import LevelCurve
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import written_values
from pipeline.sources.folder import InputFile, files_with_rules
from pipeline.sources.limits import MAX_FILE_BYTES
from pipeline.sources.reading import file_tables
from pipeline.sources.tables.clock import zone_in
from pipeline.sources.tables.numbers import decimal_mark, parse_numbers
from pipeline.sources.tables.records import Records
from pipeline.sources.tables.stamps import parse_stamps
from pipeline.sources.tables.table import Table

# Each column of values, and the sections that its name may be from.
_QUANTITIES = {
    "volume_hm3": ("reservoirs",),
    "volume_he": ("reservoirs",),
    "level_m": ("reservoirs",),
    "energy_mwh": ("batteries",),
    "on": ("thermal_units", "hydro_plants"),
    "power_mw": ("thermal_units",),
    "hours": ("thermal_units",),
    "flow_m3s": ("hydro_plants",),
}
_LABELS = ("date", "time", "name", "unit", "note")
_SYNONYMS = {
    **dict.fromkeys(("timestamp", "datetime", "date_time"), "time"),
    **dict.fromkeys(("reservoir", "plant"), "name"),
    **dict.fromkeys(("notes", "remark", "remarks", "comment", "comments"), "note"),
    "day": "date",
    "status": "on",
}
_STATUS = {"on": "1", "true": "1", "yes": "1", "off": "0", "false": "0", "no": "0"}
# A gauge may read a little beyond its store or its curve, and a unit may run overloaded.
_GAUGE_MARGIN = 0.05
_OVERLOAD = 1.1


class _Key(NamedTuple):
    at_s: int
    name: str
    unit: str | None
    quantity: str


# By file, so that the openings and the readings come from one parse.
_PARSED: dict[Path, tuple[tuple[bytes, Portfolio], dict[_Key, Measurement]]] = {}


def read_measured(project_folder: Path, portfolio: Portfolio) -> dict[date, list[Measurement]]:
    """The values at the start of each day."""
    return {
        day: opening
        for day, readings in _by_day(project_folder, portfolio).items()
        for start_s in [portfolio.clocks.day_start_s(day)]
        if (opening := [one.measurement for one in readings if one.at_s == start_s])
    }


def read_readings(project_folder: Path, portfolio: Portfolio) -> dict[date, list[Reading]]:
    """The values after the start of each day, in order of time."""
    return {
        day: later
        for day, readings in _by_day(project_folder, portfolio).items()
        for start_s in [portfolio.clocks.day_start_s(day)]
        if (later := [one for one in readings if one.at_s != start_s])
    }


def measures_everything(portfolio: Portfolio, measured: list[Measurement]) -> bool:
    given = {(one.name, one.quantity) for one in measured}
    needed = {(name, "volume_hm3") for name, r in portfolio.reservoirs.items() if r.max_hm3 != 0}
    needed |= {(name, "energy_mwh") for name in portfolio.batteries}
    needed |= {(name, key) for name in portfolio.thermal_units for key in ("on", "hours")}
    return bool(given) and needed <= given


def _by_day(project_folder: Path, portfolio: Portfolio) -> dict[date, list[Reading]]:
    """Of two for one thing and time, that in the file whose name sorts last counts."""
    measured: dict[_Key, Measurement] = {}
    for file in files_with_rules(project_folder, portfolio, "state"):
        measured |= _read_once(file, portfolio)
    by_day, clocks = defaultdict(list), portfolio.clocks
    for key in sorted(measured, key=lambda key: key.at_s):
        by_day[clocks.day_at(key.at_s)].append(Reading(key.at_s, measured[key]))
    return by_day


def _read_once(file: InputFile, portfolio: Portfolio) -> dict[_Key, Measurement]:
    raw = read_bytes(file.path, file.label, MAX_FILE_BYTES)
    signature = (hashlib.sha256(raw).digest(), portfolio)
    if file.path not in _PARSED or _PARSED[file.path][0] != signature:
        options = file.options
        options = options.model_copy(
            update={"timezone": options.timezone or portfolio.market.timezone}
        )
        measured: dict[_Key, Measurement] = {}
        for table in file_tables(raw, file.label, options):
            measured |= _read(Records(table, options), portfolio)
        _PARSED[file.path] = signature, measured
    return _PARSED[file.path][1]


def _name_columns(table: Table) -> list[str]:
    """Gives the columns their native headings, and returns those that they had."""

    def native(heading: str) -> str:
        name = slug(heading)
        if zone_in(heading) and name.startswith(("date_", "time_", "timestamp_")):
            name = name.split("_")[0]
        return _SYNONYMS.get(name, name)

    table.keep_columns(lambda heading: native(heading) != "note")
    written, table.headings = table.headings, [native(heading) for heading in table.headings]
    for heading in table.headings:
        if heading not in (*_LABELS, *_QUANTITIES) or table.headings.count(heading) > 1:
            hint = suggest(heading, [*_LABELS, *_QUANTITIES])
            raise HeadraceError(
                f"{table.label}: the column '{heading}' is unknown or doubled. {hint}"
            )
    if "name" not in table.headings or not {"date", "time"} & set(table.headings):
        raise HeadraceError(f"{table.label}: it needs the columns date and name. Add them.")
    return written


def _read(records: Records, portfolio: Portfolio) -> dict[_Key, Measurement]:
    table = records.table
    written = _name_columns(table)
    cells = {heading: table.column(heading) for heading in table.headings if heading in _QUANTITIES}
    if "on" in cells:
        cells["on"] = np.array([_STATUS.get(slug(c), c) for c in cells["on"]], dtype=object)
    mark = decimal_mark(table, list(cells.values()), records.options.decimal)
    numbers = {
        heading: parse_numbers(table, column, heading, mark) for heading, column in cells.items()
    }
    labels = [table.column(heading) for heading in ("name", "unit") if heading in table.headings]
    things = [
        tuple(slug(column[row]) for column in labels)
        + tuple(heading for heading, column in cells.items() if column[row])
        for row in range(len(table.places))
    ]
    by_key: dict[_Key, Measurement] = {}
    for row, at_s in enumerate(_instants_s(records, written, things, portfolio)):
        values = {
            key: float(column[row]) for key, column in numbers.items() if not np.isnan(column[row])
        }
        if "power_mw" in values and values.setdefault("on", float(values["power_mw"] > 0)) < (
            values["power_mw"] > 0
        ):
            raise table.error(row, "the unit is off and yet has power. Correct one of them.")
        for quantity, value in values.items():
            try:
                one = _measurement(table, row, portfolio, quantity, value)
            except ValueError as error:
                raise table.error(row, str(error)) from None
            if by_key.setdefault(_Key(at_s, one.name, one.unit, one.quantity), one) != one:
                raise table.error(
                    row, f"a second, different {one.quantity} of {one.name}. Keep one."
                )
    return by_key


def _instants_s(
    records: Records, written: list[str], things: list[tuple[str, ...]], portfolio: Portfolio
) -> list[int]:
    """A date or a midnight stands for the start of its delivery day, if that has no row itself."""
    table, clocks = records.table, portfolio.clocks
    columns = [table.headings.index(key) for key in ("date", "time") if key in table.headings]
    heading = " ".join(written[column] for column in columns)
    cells = records.joined(columns)
    times_s = records.instants(cells, heading, required=True).in_order(things)
    # A logger that writes a few seconds late still gives the day's start.
    instants_s = [int(at_s) // 60 * 60 for at_s in times_s]
    given = set(zip(instants_s, things, strict=True))
    stamps = parse_stamps(table, cells, records.options.date_order)
    for row, at_s in enumerate(instants_s):
        local = local_time(at_s, portfolio.market.timezone)
        if ":" not in cells[row] and np.isnan(stamps.offset_s[row]):
            local = local_time(stamps.wall_s[row], "UTC")
        start_s = clocks.day_start_s(local.date())
        if not (local.hour or local.minute) and (start_s, things[row]) not in given:
            instants_s[row] = start_s
    return instants_s


def _volume_hm3(name: str, curve: LevelCurve | None, level_m: float) -> float:
    """A little beyond the curve, its last slope goes on."""
    margin_m = _GAUGE_MARGIN * (curve.level_m[-1] - curve.level_m[0]) if curve else 0
    if curve is None or not curve.level_m[0] - margin_m <= level_m <= curve.level_m[-1] + margin_m:
        raise ValueError(f"{name} has no level_curve that reaches {level_m:g} m. Give volume_hm3.")
    return float(curve.volumes_hm3(level_m))


def _measurement(
    table: Table, row: int, portfolio: Portfolio, quantity: str, value: float
) -> Measurement:
    written = table.column("name")[row]
    names = {
        slug(alias): name
        for section in _QUANTITIES[quantity]
        for name in getattr(portfolio, section)
        for alias in (*portfolio.old_names(name), name)
    }
    if slug(written) not in names:
        raise ValueError(
            f"nothing called '{written}' has {quantity}. {suggest(written, names.values())}"
        )
    name, unit, low, high = names[slug(written)], None, 0.0, np.inf
    if quantity == "level_m":
        curve = portfolio.reservoirs[name].level_curve
        quantity, value = "volume_hm3", _volume_hm3(name, curve, value)
    elif quantity in ("volume_he", "volume_hm3"):
        quantity, value = "volume_hm3", value / (HE_PER_HM3 if quantity == "volume_he" else 1)
        reservoir = portfolio.reservoirs[name]
        top_hm3 = max(written_values(reservoir.max_hm3), default=np.inf)
        crest_hm3 = reservoir.level_curve.volume_hm3[-1] if reservoir.level_curve else 0
        high = (1 + _GAUGE_MARGIN) * max(top_hm3, crest_hm3)
    elif quantity == "energy_mwh":
        high = (1 + _GAUGE_MARGIN) * portfolio.batteries[name].max_mwh
    elif quantity == "power_mw":
        high = _OVERLOAD * portfolio.thermal_units[name].max_mw
    elif quantity == "on" and value not in (0, 1):
        raise ValueError(f"{value:g} is no status. Write on or off.")
    elif quantity == "on" and name in portfolio.hydro_plants:
        units = [u for group in portfolio.hydro_plants[name].unit_groups() for u in group.units]
        unit = table.column("unit")[row].lower() if "unit" in table.headings else ""
        if unit not in units:
            raise ValueError(f"'{unit}' under unit is no unit of {name}. {suggest(unit, units)}")
    if not low <= value <= high:
        raise ValueError(f"{quantity} of {name} cannot be {value:g}. Give {low:g} to {high:g}.")
    return Measurement(name=name, unit=unit, quantity=quantity, value=value, source=table.label)
