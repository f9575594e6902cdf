"""The files of one folder of inputs/, as layers by zone, farm or reservoir."""

import re
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from pipeline.basics.errors import HeadraceError, listed, suggest
from pipeline.basics.log import log
from pipeline.portfolio.inputs import FileRule, ReadOptions
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.layers import Layer, layers_of
from pipeline.sources.matching import Matcher, OtherZone
from pipeline.sources.reading import read_file

# Notes, unfinished downloads, and what editors and file managers leave behind.
_NOT_DATA = re.compile(
    r"(?i)[.~].*|readme.*|thumbs\.db|desktop\.ini|.*(~|\.md|\.part|\.crdownload|\.tmp|\.bak)"
)


def input_files(folder: Path) -> list[Path]:
    """In natural order without endings, so that 'a (1).csv' and 'a_v10.csv' follow 'a.csv'."""

    def natural(path: Path) -> tuple[list[str], str]:
        parts = re.split(r"(\d+)", path.relative_to(folder).with_suffix("").as_posix().casefold())
        return [part.zfill(20) if part.isdigit() else part for part in parts], path.name

    paths = [
        path
        for path in folder.rglob("*")
        if not path.is_dir()
        and not any(_NOT_DATA.fullmatch(part) for part in path.relative_to(folder).parts)
    ]
    return sorted(paths, key=natural)


class InputFile(NamedTuple):
    path: Path
    label: str
    rules: list[FileRule]

    @property
    def options(self) -> ReadOptions:
        keys = set(ReadOptions.model_fields)
        stated = [rule.model_dump(include=keys, exclude_none=True) for rule in self.rules]
        return ReadOptions(**{key: value for options in stated for key, value in options.items()})


def files_with_rules(project_folder: Path, portfolio: Portfolio, kind: str) -> list[InputFile]:
    folder = project_folder / "inputs" / kind
    names = [path.relative_to(folder).as_posix() for path in input_files(folder)]
    rules = portfolio.inputs.of(kind).files
    for rule in rules:
        if names and not any(_applies(rule, name) for name in names):
            raise HeadraceError(
                f"portfolio.yaml, inputs.{kind}.files: no file in inputs/{kind}/ matches "
                f"'{rule.file}'. {suggest(rule.file, names)}"
            )
    return [
        InputFile(folder / name, f"inputs/{kind}/{name}", [r for r in rules if _applies(r, name)])
        for name in names
    ]


def file_layers(project_folder: Path, portfolio: Portfolio, kind: str) -> dict[str, list[Layer]]:
    layers: dict[str, list[Layer]] = {name: [] for name in portfolio.names_in(kind)}
    first_year = portfolio.market.first_day.year
    years = range(first_year - 1, max(first_year, date.today().year) + 3)
    # After a change of zone, the folder serves the days of both.
    other_zones: dict[str, OtherZone] = {}
    for file in files_with_rules(project_folder, portfolio, kind) if layers else []:
        reading = read_file(file.path, kind, file.options, portfolio.market.timezone, file.label)
        matcher = Matcher(portfolio, kind, reading)
        try:
            matches = matcher.match(file.rules)
        except OtherZone as refusal:
            other_zones[file.label] = refusal
            continue
        for match in matches:
            layers[match.target] += [x for x in layers_of(match, file.label, years) if len(x.rows)]
        for note in reading.notes + matcher.notes:
            log.warning(f"{file.label}: {note}.")
    if other_zones and not any(layers.values()):
        raise next(iter(other_zones.values()))
    if other_zones:
        log.warning(
            f"{listed(other_zones, 3)}: not used for days in {portfolio.market.zone}, "
            "as the prices are for another zone."
        )
    return layers


def _applies(rule: FileRule, name: str) -> bool:
    return name == rule.file or fnmatchcase(name.casefold(), rule.file.casefold())
