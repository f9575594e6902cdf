"""Which columns hold the values that are wanted, and in what unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.headings import BRACKETS
from pipeline.basics.text import slug
from pipeline.sources.kinds import Kind
from pipeline.sources.tables.numbers import is_missing, is_number
from pipeline.sources.tables.roles import Roles
from pipeline.sources.tables.table import OPTION_HINT, Table, distinct, sample
from pipeline.sources.units import FOREIGN, Unit, parse_unit, split_unit

_PLAIN_NUMBER = Unit("", "number", 1)
_EAST = re.compile(r"(?<![a-z])(?:u(?=grd|wind|[^a-z]|$)|east)")


@dataclass(frozen=True)
class ValueColumn:
    number: int
    heading: str
    # The heading without its unit, as a slug.
    stem: str
    unit: Unit
    # The column of the north component, where this one is the east component of a wind.
    partner: int | None = None


def value_columns(table: Table, roles: Roles, kind: Kind, stated: str | None) -> list[ValueColumn]:
    stated_unit = parse_unit(stated) if stated else None
    if stated and (
        stated_unit is None or (kind.quantities and stated_unit.quantity not in kind.quantities)
    ):
        raise HeadraceError(
            f"{table.label}: '{stated}' is not a unit of {kind.name}. State one such as "
            f"{split_unit(kind.example_heading)[1].name}."  # type: ignore[union-attr]
        )
    candidates = [(n, *split_unit(table.headings[n])) for n in roles.values if table.headings[n]]
    candidates = [
        (n, stem, unit) for n, stem, unit in candidates if not kind.other_words.search(stem)
    ]
    shared = _shared_unit(table, roles, kind)
    if not kind.quantities:
        chosen = [
            (n, s, _any_unit(u or shared or stated_unit))
            for n, s, u in candidates
            if _numeric(table, n)
        ]
        table.notes += [
            f"the unit of '{table.headings[n]}' is not converted: its values are taken as they are"
            for n, _, unit in chosen
            if not unit.name and BRACKETS.search(table.headings[n])
        ]
    else:
        chosen = [(n, s, u) for n, s, u in candidates if u and u.quantity in kind.quantities]
        # A column that names the kind goes before one that merely has a fitting unit.
        named = [u for n, s, u in candidates if kind.words.search(s) and _numeric(table, n)]
        if named and not any(named) and all(s for _, s, _ in chosen):
            chosen = []
        chosen = chosen or _without_unit(table, candidates, kind, shared or stated_unit)
    for n, _, unit in chosen:
        if unit.quantity == FOREIGN:
            raise _foreign(table, f"'{table.headings[n]}'")
        if stated_unit and unit.quantity == stated_unit.quantity and unit != stated_unit:
            raise HeadraceError(
                f"{table.label}: '{table.headings[n]}' is in {unit.name}, but the unit "
                f"{stated_unit.name} was stated. Remove the stated unit, or correct the file."
            )
    return _pair_components([ValueColumn(n, table.headings[n], s, u) for n, s, u in chosen])


def _any_unit(unit: Unit | None) -> Unit:
    """Volumes in hm3 are levels here, not flows."""
    if unit is None or unit.name == "hm3":
        return _PLAIN_NUMBER
    return unit if unit.quantity == FOREIGN else replace(unit, quantity="number")


def _numeric(table: Table, column: int) -> bool:
    cells = [cell for cell in sample(table.columns[column]) if not is_missing(cell)]
    return not cells or any(map(is_number, cells))


def _without_unit(
    table: Table, candidates: list[tuple[int, str, Unit | None]], kind: Kind, unit: Unit | None
) -> list[tuple[int, str, Unit]]:
    for n, _, heading_unit in candidates:
        if heading_unit and heading_unit.quantity == FOREIGN and kind.name == "prices":
            raise _foreign(table, f"'{table.headings[n]}'")
    bare = [
        (n, stem)
        for n, stem, heading_unit in candidates
        if heading_unit is None and _numeric(table, n)
    ]
    bare = [(n, stem) for n, stem in bare if kind.words.search(stem)] or bare
    if not bare:
        raise HeadraceError(
            f"{table.label}: no column of {kind.name} among {listed(table.headings)}. "
            f"Head one like {kind.example_heading}, or move the file to its own folder."
        )
    if unit is None:
        raise HeadraceError(
            f"{table.label}: no known unit in {listed(table.headings[n] for n, _ in bare)}. "
            f"Head the column like {kind.example_heading}, or state unit {OPTION_HINT}."
        )
    return [(n, stem, unit) for n, stem in bare]


def _shared_unit(table: Table, roles: Roles, kind: Kind) -> Unit | None:
    """From the format, a column of units, or the lines above the table."""
    if "currency" in roles.named:
        for currency in distinct(table.columns[roles.named["currency"]])[1]:
            if slug(currency) not in ("", "eur", "euro"):
                raise _foreign(table, f"the currency {currency}")
    if "unit" in table.facts:
        return parse_unit(table.facts["unit"])
    if "unit" in roles.named:
        texts = [text for text in distinct(table.columns[roles.named["unit"]])[1] if text]
        units = {parse_unit(text) for text in texts}
        unit = units.pop()
        headed = {split_unit(table.headings[n])[1] for n in roles.values} - {None}
        wanted = unit and unit.quantity in (*kind.quantities, FOREIGN)
        if units or (kind.quantities and (not wanted or (headed and unit not in headed))):
            raise HeadraceError(
                f"{table.label}: its unit column holds {listed(texts)}. "
                f"Keep only rows of {kind.name}, in one unit that agrees with the heading."
            )
        return unit
    above = {
        unit
        for unit in map(parse_unit, _unit_candidates(table.preamble))
        if unit and unit.quantity in (*kind.quantities, FOREIGN)
    }
    return above.pop() if len(above) == 1 else None


def _unit_candidates(lines: list[str]) -> Iterator[str]:
    for line in lines:
        yield from BRACKETS.findall(line)
        yield from re.findall(r"(?i)(?:\bin|\ben|units?|einheit)\W+([^\s,;]+/[^\s,;]+)", line)


def _foreign(table: Table, what: str) -> HeadraceError:
    return HeadraceError(
        f"{table.label}: {what} is not in euros. Convert the prices to EUR/MWh, "
        "or download them in EUR."
    )


def _pair_components(columns: list[ValueColumn]) -> list[ValueColumn]:
    by_stem = {column.stem: column for column in columns if column.unit.quantity == "speed"}
    paired, used = [], set()
    for stem, column in by_stem.items():
        other = by_stem.get(
            _EAST.sub(lambda east: "v" if east[0] == "u" else "north", stem)
            if "east" not in stem or "ward" in stem
            else ""
        )
        if other is not None and other is not column:
            names = (BRACKETS.sub("", c.heading).strip() for c in (column, other))
            heading = "hypot({},{})".format(*names)
            paired.append(replace(column, heading=heading, partner=other.number))
            used |= {column.number, other.number}
    return paired + [column for column in columns if column.number not in used]
