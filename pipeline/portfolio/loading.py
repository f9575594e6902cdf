"""Reads portfolio.yaml, and words its faults by line and key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pipeline.basics.errors import HeadraceError
from pipeline.basics.text import decode, read_bytes
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.yaml_tree import KeyPath, parse_yaml

MAX_BYTES = 5_000_000
_MOST_FAULTS = 8
_REMEDIES = {
    "float_parsing": "is not a number. Write digits with a decimal point, and no unit.",
    "model_type": "should be a mapping. Write key: value entries under it.",
    "dict_type": "should be a mapping. Write name: entries under it, with no dash.",
    "list_type": "should be a list. Write [a, b], or entries that start with a dash.",
}


def load_portfolio(path: Path, changes: Mapping[str, Any] | None = None) -> Portfolio:
    """`changes` replace values, by keys joined with dots. List entries count from 1."""
    return parse_portfolio(read_bytes(path, str(path), MAX_BYTES), str(path), changes)


def parse_portfolio(
    content: bytes, label: str, changes: Mapping[str, Any] | None = None
) -> Portfolio:
    tree, lines = parse_yaml(decode(content, label), label)
    for key, value in (changes or {}).items():
        tree = _changed(tree, key.split("."), value, key)
    try:
        return Portfolio.model_validate(tree)
    except ValidationError as error:
        faults = [_located(fault, label, lines) for fault in error.errors()[:_MOST_FAULTS]]
        raise HeadraceError("\n".join(faults)) from None


def _changed(tree: Any, steps: list[str], value: Any, key: str) -> Any:
    if not steps:
        return value
    if isinstance(tree, list) and steps[0].isdigit() and 1 <= int(steps[0]) <= len(tree):
        n = int(steps[0]) - 1
        return [*tree[:n], _changed(tree[n], steps[1:], value, key), *tree[n + 1 :]]
    if tree is not None and not isinstance(tree, dict):
        raise HeadraceError(
            f"{key}: there is nothing at '{steps[0]}'. Entries of a list count from 1."
        )
    # A name may have dots of its own.
    known = [n for n in range(1, len(steps) + 1) if ".".join(steps[:n]) in (tree or {})]
    name, rest = ".".join(steps[: max(known, default=1)]), steps[max(known, default=1) :]
    return (tree or {}) | {name: _changed((tree or {}).get(name), rest, value, key)}


def explain(fault: Mapping[str, Any]) -> str:
    """One of pydantic's errors, in the user's terms."""
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "missing":
        return "is missing. Add it."
    given = fault["input"]
    if given is None:
        return "has no value. Give one, or remove the key."
    shown = f"'{str(given)[:60]}'" if isinstance(given, str | int | float) else "this"
    if fault["type"] in _REMEDIES:
        return f"{shown} {_REMEDIES[fault['type']]}"
    return f"{shown} is not allowed. {fault['msg'].replace('Input should', 'It should')}."


def _located(fault: Mapping[str, Any], label: str, lines: dict[KeyPath, int]) -> str:
    below = getattr(fault.get("ctx", {}).get("error"), "path", ())
    # Pydantic puts the form that it tried, and "[key]", into the path.
    path = tuple(p for p in (*fault["loc"], *below) if not str(p).startswith(("<", "[key]")))
    line = next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)
    keys = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    place = label + (f", line {line}" if line else "") + (f", {keys}" if keys else "")
    return f"{place}: {explain(fault)}"
