"""Another tool's water values, as tables by volume or as cuts, from inputs/water_values/."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.log import log
from pipeline.basics.text import read_bytes
from pipeline.basics.timeline import local_label
from pipeline.day.water_cuts import Cuts
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import rivers
from pipeline.sources.folder import InputFile, files_with_rules
from pipeline.sources.limits import MAX_FILE_BYTES
from pipeline.sources.reading import file_tables
from pipeline.sources.tables.records import Records
from pipeline.sources.tables.table import Table
from pipeline.sources.water_value_rows import CUT, HEADED, WaterRows

# The share of a table's values by which rounding, or a solver's noise, may break its concavity.
_ROUNDING = 1e-3
_NOT_CONCAVE = "Each further hm3 must be worth no more than the last. Correct the table."
_VIEW_COLUMNS = {"delivery_date", "reservoir", "volume_hm3", "value_eur_he", "value_eur_mwh"}
_VIEW_NOTE = (
    "the view water_values has a cascade's values only at equal fills, so plans will differ from "
    "those that it came from. Export the cuts instead, as docs/water-inputs.md shows"
)

_Key = tuple[int, tuple[str, ...]]


def read_given_water_values(folder: Path, portfolio: Portfolio) -> list[Cuts]:
    """In order of time. Every instant has one set for each group of reservoirs."""
    sets: dict[_Key, Cuts] = {}
    labels: dict[_Key, str] = {}
    for file in files_with_rules(folder, portfolio, "water_values"):
        replaced = set()
        for cuts in _read_file(file, portfolio):
            key = cuts.at_s, tuple(cuts.reservoirs)
            if sets.get(key, cuts) != cuts:
                replaced.add(labels[key])
            sets[key], labels[key] = cuts, file.label
        if replaced:
            log.warning(
                f"{file.label} differs from {listed(sorted(replaced))} for the same date and "
                "reservoirs. It is used, because its name sorts later."
            )
    _require_same_groups(labels, portfolio.market.timezone)
    return [sets[key] for key in sorted(sets)]


def _read_file(file: InputFile, portfolio: Portfolio) -> list[Cuts]:
    raw = read_bytes(file.path, file.label, MAX_FILE_BYTES)
    if b'"single_cuts"' in raw:
        raise HeadraceError(
            f"{file.label}: SDDP.jl's cuts state no dates, units or sign. Convert them to a table "
            "of cuts, as docs/water-inputs.md shows."
        )
    sets: list[Cuts] = []
    for table in file_tables(raw, file.label, file.options, HEADED):
        if len(table.places):
            rows = WaterRows(Records(table, file.options, portfolio.market.timezone), portfolio)
            is_cuts = rows.rhs or rows.records.find(CUT) is not None
            sets += _from_cuts(rows, portfolio) if is_cuts else _from_tables(rows)
            joined = {
                name for river in rivers(portfolio.routes) if len(river) > 1 for name in river
            }
            if set(table.headings) >= _VIEW_COLUMNS and joined & set(rows.reservoirs):
                table.notes.append(_VIEW_NOTE)
        for note in table.notes:
            log.warning(f"{file.label}: {note}.")
    if not sets:
        log.warning(f"{file.label}: it holds no values. Export it again, or remove it.")
    slopes = [slope for cuts in sets for plane in cuts.slopes_eur_he for slope in plane]
    if sets and min(slopes) < 0 and max(slopes) <= 0:
        raise HeadraceError(
            f"{file.label}: more water is never worth more here, so these may be costs. "
            "Change their signs, so that they are values."
        )
    return sets


def _require_same_groups(labels: dict[_Key, str], timezone: str) -> None:
    first_keys: dict[str, _Key] = {}
    for key, label in labels.items():
        for name in key[1]:
            if (other := first_keys.setdefault(name, key))[1] != key[1]:
                raise HeadraceError(
                    f"{label}: {name} is valued in the group {listed(key[1])} at "
                    f"{local_label(key[0], timezone)}, but in the group {listed(other[1])} at "
                    f"{local_label(other[0], timezone)} in {labels[other]}. Keep to one group."
                )
    for at_s, label in {key[0]: label for key, label in labels.items()}.items():
        for other in first_keys.values():
            if (at_s, other[1]) not in labels:
                raise HeadraceError(
                    f"{label}: it has values at {local_label(at_s, timezone)}, but no file has "
                    f"those of {listed(other[1])} then. Give every reservoir the same dates."
                )


def _from_tables(rows: WaterRows) -> Iterator[Cuts]:
    table = rows.records.table
    if rows.volume is None:
        raise rows.lacks("volumes with their unit", "volume_hm3, level_m or fill_percent")
    if rows.marginal:
        values, digit_eur = rows.values_eur_he(rows.marginal), 0.0
    elif rows.total:
        values, digit_eur = rows.euros(rows.total), rows.last_digit_eur(rows.total)
    else:
        raise rows.lacks("values with their unit", "value_eur_mwh, value_eur_hm3 or value_eur")
    volumes_he = rows.volumes_he(rows.volume)
    points: dict[tuple[int, str], dict[float, int]] = defaultdict(dict)
    for row, key in enumerate(zip(rows.at_s.tolist(), rows.reservoirs, strict=True)):
        if values[other := points[key].setdefault(volumes_he[row], row)] != values[row]:
            raise table.error(
                row,
                f"a second, different value for the date, reservoir and volume of "
                f"{table.place_word} {table.places[other]}. Keep one.",
            )
    for (at_s, name), by_volume in points.items():
        own = [by_volume[volume_he] for volume_he in sorted(by_volume)]
        if rows.marginal:
            lines = _tangents(table, own, volumes_he[own], values[own])
        else:
            lines = _chords(table, own, volumes_he[own], values[own], digit_eur)
        # Lines of one slope are the same line.
        constants_eur = dict(zip(*(part.tolist() for part in lines), strict=True))
        yield Cuts(at_s, [name], list(constants_eur.values()), [[x] for x in constants_eur])


def _tangents(
    table: Table, rows: list[int], volumes_he: np.ndarray, values_eur_he: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes and constants. Each value holds halfway to its neighbours, and empty is worth 0."""
    slopes = np.minimum.accumulate(values_eur_he)
    rises = values_eur_he - slopes > _ROUNDING * abs(values_eur_he).max() + 1e-9
    # The view fills a river's reservoirs together, and one's value may rise with another's.
    if rises.any() and not set(table.headings) >= _VIEW_COLUMNS:
        raise table.error(
            rows[int(np.argmax(rises))], f"the value rises with the volume. {_NOT_CONCAVE}"
        )
    halfway_he = (volumes_he[:-1] + volumes_he[1:]) / 2
    return slopes, np.append(0, np.cumsum(-np.diff(slopes) * halfway_he))


def _chords(
    table: Table, rows: list[int], volumes_he: np.ndarray, totals_eur: np.ndarray, digit_eur: float
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes and constants of the least concave function that reaches every point."""
    if len(rows) < 2:
        raise table.error(rows[0], "one total says nothing of further water. Give two volumes.")

    def slope(a: int, b: int) -> float:
        return (totals_eur[b] - totals_eur[a]) / (volumes_he[b] - volumes_he[a])

    hull: list[int] = []
    for point in range(len(rows)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) <= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    dips_eur = np.interp(volumes_he, volumes_he[hull], totals_eur[hull]) - totals_eur
    spread_eur = float(np.ptp(totals_eur))
    if dips_eur.max() > max(_ROUNDING * spread_eur, min(digit_eur, 10 * _ROUNDING * spread_eur)):
        raise table.error(
            rows[int(np.argmax(dips_eur))],
            f"this total lies {dips_eur.max():.6g} EUR below the line between others. "
            f"{_NOT_CONCAVE}",
        )
    slopes = np.array([slope(a, b) for a, b in pairwise(hull)])
    return slopes, totals_eur[hull[:-1]] - slopes * volumes_he[hull[:-1]]


def _from_cuts(rows: WaterRows, portfolio: Portfolio) -> Iterator[Cuts]:
    """value <= rhs + sum of slope * (volume - reference), with a row per cut and reservoir."""
    table, reference = rows.records.table, rows.reference or rows.volume
    if rows.rhs is None:
        raise rows.lacks("right-hand sides in euros", "rhs_eur")
    if rows.marginal is None:
        raise rows.lacks("values with their unit", "value_eur_hm3")
    if reference is None:
        raise rows.lacks("reference volumes", "reference_hm3, with 0 if the cuts have none")
    rhs_eur = rows.euros(rows.rhs, required=False)
    slopes, references_he = rows.values_eur_he(rows.marginal), rows.volumes_he(reference)
    for (at_s, _), cuts in _cut_rows(rows, rhs_eur, portfolio).items():
        names = [name for name in portfolio.reservoirs if any(name in cut for cut in cuts)]
        constants_eur, planes = [], []
        for cut in cuts:
            first = next(iter(cut.values()))
            if lacking := [name for name in names if name not in cut]:
                raise table.error(
                    first,
                    f"this cut has no row for {listed(lacking)}, as others of its date have. Add "
                    "one, with 0 if need be, or part the sets by a column group.",
                )
            own = [cut[name] for name in names]
            stated_eur = set(rhs_eur[own][~np.isnan(rhs_eur[own])].tolist())
            if len(stated_eur) != 1:
                raise table.error(
                    first, f"this cut has {len(stated_eur)} right-hand sides. Give it one."
                )
            constants_eur.append(stated_eur.pop() - float(slopes[own] @ references_he[own]))
            planes.append(slopes[own].tolist())
        yield Cuts(at_s, names, constants_eur, planes)


def _cut_rows(
    rows: WaterRows, rhs_eur: np.ndarray, portfolio: Portfolio
) -> dict[tuple[int, object], list[dict[str, int]]]:
    """The cuts of each instant and group, each as a row by reservoir. A river is one group,
    unless a column parts it.
    """
    records = rows.records
    if (column := records.find(CUT)) is None:
        raise rows.lacks("cut numbers", "cut")
    numbers, groups = records.cells(column), records.cells(records.find("(cut)?group|river"))
    records.refuse(numbers == "", "the cut has no number. Give it one.")
    river_of = {name: river[0] for river in rivers(portfolio.routes) for name in river}
    sets: dict[tuple[int, object], dict[str, dict[str, int]]] = defaultdict(dict)
    keys = list(
        zip(rows.at_s.tolist(), groups, numbers, map(river_of.get, rows.reservoirs), strict=True)
    )
    stated_eur = {key: eur for key, eur in zip(keys, rhs_eur, strict=True) if not np.isnan(eur)}
    first_rows: dict[tuple, int] = {}
    for row, name in enumerate(rows.reservoirs):
        at_s, group, number, river = key = keys[row]
        first = first_rows.setdefault((at_s, group, "" if group else number), row)
        # Two rivers may each number their cuts from 1, but then each has its own right-hand side.
        is_apart = abs(stated_eur.get(key, np.nan) - stated_eur.get(keys[first], np.nan)) > 0
        if river != keys[first][3] and (group or not is_apart):
            raise records.table.error(
                row,
                f"{name} and {rows.reservoirs[first]} are on different rivers, and cannot share "
                "cuts. Give each river its own, told apart by a column group.",
            )
        cut = sets[at_s, (group, river)].setdefault(number, {})
        if cut.setdefault(name, row) != row:
            raise records.table.error(row, f"a second row for {name} in this cut. Keep one.")
    return {key: list(cuts.values()) for key, cuts in sets.items()}
