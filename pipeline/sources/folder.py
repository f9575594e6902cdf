"""The files of one folder of inputs/, as layers by zone, farm or reservoir."""

import re
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.basics.log import log
from pipeline.portfolio.inputs import FileRule, ReadOptions
from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.layers import Layer, layers_of
from pipeline.sources.matching import Matcher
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


def file_layers(project_folder: Path, portfolio: Portfolio, kind: str) -> dict[str, list[Layer]]:
    layers: dict[str, list[Layer]] = {name: [] for name in portfolio.names_in(kind)}
    folder = project_folder / "inputs" / kind
    names = [path.relative_to(folder).as_posix() for path in input_files(folder)] if layers else []
    all_rules = portfolio.inputs.of(kind).files
    for rule in all_rules:
        if names and not any(_applies(rule, name) for name in names):
            raise HeadraceError(
                f"portfolio.yaml, inputs.{kind}.files: no file in inputs/{kind}/ matches "
                f"'{rule.file}'. {suggest(rule.file, names)}"
            )
    first_year = portfolio.market.first_day.year
    years = range(first_year - 1, max(first_year, date.today().year) + 3)
    for name in names:
        rules = [rule for rule in all_rules if _applies(rule, name)]
        label = f"inputs/{kind}/{name}"
        reading = read_file(folder / name, kind, _options(rules), portfolio.market.timezone, label)
        matcher = Matcher(portfolio, kind, reading)
        for match in matcher.match(rules):
            layers[match.target] += [x for x in layers_of(match, label, years) if len(x.rows)]
        for note in reading.notes + matcher.notes:
            log.warning(f"{label}: {note}.")
    return layers


def _applies(rule: FileRule, name: str) -> bool:
    return name == rule.file or fnmatchcase(name.casefold(), rule.file.casefold())


def _options(rules: list[FileRule]) -> ReadOptions:
    keys = set(ReadOptions.model_fields)
    stated = [rule.model_dump(include=keys, exclude_none=True) for rule in rules]
    return ReadOptions(**{key: value for options in stated for key, value in options.items()})
