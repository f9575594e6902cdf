"""Measured levels and unit status, from the tables in inputs/state/."""

from collections import defaultdict
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.basics.text import read_bytes, slug
from pipeline.basics.timeline import local_time
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.state import Measurement
from pipeline.portfolio.inputs import ReadOptions
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import written_values
from pipeline.sources.folder import input_files
from pipeline.sources.limits import MAX_FILE_BYTES
from pipeline.sources.reading import file_tables
from pipeline.sources.tables.numbers import decimal_mark, parse_numbers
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
_LABELS = ("date", "name", "unit", "note")
_SYNONYMS = {"time": "date", "day": "date", "reservoir": "name", "plant": "name", "status": "on"}
_STATUS = {"on": "1", "true": "1", "yes": "1", "off": "0", "false": "0", "no": "0"}
# A gauge may read a little over the top.
_OVER_THE_TOP = 1.05


def read_measured(project_folder: Path, portfolio: Portfolio) -> dict[date, list[Measurement]]:
    """Of two for one thing and day, that in the file whose name sorts last counts."""
    by_day: dict[date, dict[tuple, Measurement]] = defaultdict(dict)
    for path in input_files(project_folder / "inputs" / "state"):
        label = path.relative_to(project_folder).as_posix()
        for table in file_tables(read_bytes(path, label, MAX_FILE_BYTES), label, ReadOptions()):
            for (day, *key), one in _read(table, portfolio).items():
                by_day[day][tuple(key)] = one
    return {day: list(measured.values()) for day, measured in by_day.items()}


def measures_everything(portfolio: Portfolio, measured: list[Measurement]) -> bool:
    given = {(one.name, one.quantity) for one in measured}
    needed = {(name, "volume_hm3") for name, r in portfolio.reservoirs.items() if r.max_hm3 != 0}
    needed |= {(name, "energy_mwh") for name in portfolio.batteries}
    needed |= {(name, key) for name in portfolio.thermal_units for key in ("on", "hours")}
    return bool(given) and needed <= given


def _read(table: Table, portfolio: Portfolio) -> dict[tuple, Measurement]:
    table.headings = [_SYNONYMS.get(slug(heading), slug(heading)) for heading in table.headings]
    for heading in table.headings:
        if heading not in (*_LABELS, *_QUANTITIES) or table.headings.count(heading) > 1:
            hint = suggest(heading, [*_LABELS, *_QUANTITIES])
            raise HeadraceError(
                f"{table.label}: the column '{heading}' is unknown or doubled. {hint}"
            )
    if not {"date", "name"} <= set(table.headings):
        raise HeadraceError(f"{table.label}: it needs the columns date and name. Add them.")
    cells = {heading: table.column(heading) for heading in table.headings if heading in _QUANTITIES}
    if "on" in cells:
        cells["on"] = np.array([_STATUS.get(slug(c), c) for c in cells["on"]], dtype=object)
    mark = decimal_mark(table, list(cells.values()), None)
    numbers = {
        heading: parse_numbers(table, column, heading, mark) for heading, column in cells.items()
    }
    by_key: dict[tuple, Measurement] = {}
    for row, day in enumerate(_days(table, portfolio)):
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
            if by_key.setdefault((day, one.name, one.unit, one.quantity), one) != one:
                raise table.error(
                    row, f"a second, different {one.quantity} of {one.name}. Keep one."
                )
    return by_key


def _days(table: Table, portfolio: Portfolio) -> list[date]:
    """A date or a midnight names its delivery day, and so does the time at which that starts."""
    clocks, timezone = portfolio.clocks, portfolio.market.timezone
    stamps, days = parse_stamps(table, table.column("date"), None), []
    for row, (wall_s, offset_s) in enumerate(zip(stamps.wall_s, stamps.offset_s, strict=True)):
        local = (
            local_time(wall_s, "UTC")
            if np.isnan(offset_s)
            else local_time(wall_s - offset_s, timezone)
        )
        instant_s = local.replace(tzinfo=ZoneInfo(timezone)).timestamp()
        day = clocks.day_at(instant_s) if local.hour or local.minute else local.date()
        if (local.hour or local.minute) and instant_s != clocks.day_start_s(day):
            opens = f"{local_time(clocks.day_start_s(day), timezone):%H:%M}"
            raise table.error(
                row,
                f"{local:%H:%M} is not {'midnight' if opens == '00:00' else opens}. "
                "Give the state at the start of a delivery day.",
            )
        days.append(day)
    return days


def _measurement(
    table: Table, row: int, portfolio: Portfolio, quantity: str, value: float
) -> Measurement:
    written = table.column("name")[row]
    names = {
        slug(name): name
        for section in _QUANTITIES[quantity]
        for name in getattr(portfolio, section)
    }
    if slug(written) not in names:
        raise ValueError(
            f"nothing called '{written}' has {quantity}. {suggest(written, names.values())}"
        )
    name, unit, low, high = names[slug(written)], None, 0.0, np.inf
    if quantity == "level_m":
        curve = portfolio.reservoirs[name].level_curve
        if curve is None or not curve.level_m[0] <= value <= curve.level_m[-1]:
            raise ValueError(
                f"{name} has no level_curve that reaches {value:g} m. Give volume_hm3."
            )
        quantity, value = "volume_hm3", float(np.interp(value, curve.level_m, curve.volume_hm3))
    elif quantity == "volume_he":
        quantity, value = "volume_hm3", value / HE_PER_HM3
    if quantity == "volume_hm3":
        high = _OVER_THE_TOP * max(
            written_values(portfolio.reservoirs[name].max_hm3), default=np.inf
        )
    elif quantity == "energy_mwh":
        low, high = portfolio.batteries[name].min_mwh, portfolio.batteries[name].max_mwh
    elif quantity == "power_mw" and value:
        low, high = portfolio.thermal_units[name].min_mw, portfolio.thermal_units[name].max_mw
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
