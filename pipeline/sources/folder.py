"""The files of one folder of inputs/, and the rules for each."""

import os
import re
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.portfolio.inputs import FileRule, ReadOptions
from pipeline.portfolio.portfolio import Portfolio

# Notes, unfinished downloads, and what editors and file managers leave behind.
_NOT_DATA = re.compile(
    r"(?i)[.~].*|readme.*|thumbs\.db|desktop\.ini|.*(~|\.md|\.part|\.crdownload|\.tmp|\.bak)"
)
_DIGITS, _ENDING = re.compile(r"(\d+)"), re.compile(r"\.[^./]+$")


def input_names(folder: Path) -> tuple[str, ...]:
    """Paths from the folder. They stay text, as there may be thousands, and are listed often."""
    names = []
    for below, _, files in os.walk(folder):
        start = "".join(f"{part}/" for part in Path(below).relative_to(folder).parts)
        names += [start + name for name in files]
    return _data_in_order(tuple(names))


@lru_cache(maxsize=32)
def _data_in_order(names: tuple[str, ...]) -> tuple[str, ...]:
    """In natural order without endings, so that 'a (1).csv' and 'a_v10.csv' follow 'a.csv'."""

    def natural(name: str) -> tuple[list[str], str]:
        parts = _DIGITS.split(_ENDING.sub("", name).casefold())
        return [part.zfill(20) if part.isdigit() else part for part in parts], name.rpartition("/")[
            2
        ]

    data = [name for name in names if not any(map(_NOT_DATA.fullmatch, name.split("/")))]
    return tuple(sorted(data, key=natural))


class InputFile(NamedTuple):
    location: str
    label: str
    rules: list[FileRule]

    @property
    def path(self) -> Path:
        return Path(self.location)

    @property
    def options(self) -> ReadOptions:
        keys = set(ReadOptions.model_fields)
        stated = [rule.model_dump(include=keys, exclude_none=True) for rule in self.rules]
        return ReadOptions(**{key: value for options in stated for key, value in options.items()})


def files_with_rules(project_folder: Path, portfolio: Portfolio, kind: str) -> list[InputFile]:
    folder = project_folder / "inputs" / kind
    names = input_names(folder)
    rules = portfolio.inputs.of(kind).files
    for rule in rules:
        if names and not any(_applies(rule, name) for name in names):
            raise HeadraceError(
                f"portfolio.yaml, inputs.{kind}.files: no file in inputs/{kind}/ matches "
                f"'{rule.file}'. {suggest(rule.file, names)}"
            )
    start = str(folder)
    return [
        InputFile(
            f"{start}/{name}", f"inputs/{kind}/{name}", [r for r in rules if _applies(r, name)]
        )
        for name in names
    ]


def _applies(rule: FileRule, name: str) -> bool:
    return name == rule.file or fnmatchcase(name.casefold(), rule.file.casefold())
