"""YAML as plain dicts, lists and strings, with the line of every key.

Scalars stay strings until a field's type converts them. YAML 1.1 would read the zone NO as
false, 10:30 as 630 and 010 as 8.
"""

from typing import Any

import yaml

from pipeline.basics.errors import HeadraceError

KeyPath = tuple[str | int, ...]

MAX_DEPTH = 20
MAX_VALUES = 500_000
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def parse_yaml(text: str, label: str) -> tuple[Any, dict[KeyPath, int]]:
    # Pasted from a page or a mail, indentation is often made of no-break spaces.
    text = text.replace("\u00a0", " ")
    try:
        _check_depth(text, label)
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise HeadraceError(
            f"{label}{place}: not valid YAML ({problem}). Check the brackets and quotes, "
            "and indent with spaces, not tabs."
        ) from None
    tree = _Tree(label)
    return (None if root is None else tree.convert(root, ())), tree.lines


def _check_depth(text: str, label: str) -> None:
    """Before composing, which recurses."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise HeadraceError(f"{label}: nested deeper than {MAX_DEPTH} levels. Flatten it.")


class _Tree:
    def __init__(self, label: str) -> None:
        self.label = label
        self.lines: dict[KeyPath, int] = {}
        self.values = 0

    def convert(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> Any:
        self.values += 1
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            raise self._error(
                node,
                f"expands to more than {MAX_VALUES:,} values or {MAX_DEPTH} levels. "
                "Remove aliases that repeat each other.",
            )
        self.lines.setdefault(path, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*path, n), depth + 1) for n, item in enumerate(node.value)]
        return None if node.tag.endswith(":null") else node.value.strip()

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "a key must be a plain name. Check the brackets.")
            key = key_node.value.strip()
            if key == "<<":
                bases = self.convert(value_node, path, depth)
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise self._error(key_node, "<< merges mappings. Point it to one.")
                    merged = base | merged
            elif key in mapping:
                raise self._error(key_node, f"'{key}' is given twice. Remove or rename one.")
            elif key.isdigit() and node.flow_style and value_node.value == "":
                raise self._error(
                    key_node,
                    f"'{key}' stands alone after a comma. Write numbers with a decimal point "
                    "and no thousands mark.",
                )
            else:
                self.lines[(*path, key)] = key_node.start_mark.line + 1
                mapping[key] = self.convert(value_node, (*path, key), depth)
        return merged | mapping

    def _error(self, node: yaml.Node, message: str) -> HeadraceError:
        return HeadraceError(f"{self.label}, line {node.start_mark.line + 1}: {message}")
