"""Plants that came later, and names that changed."""

from typing import Any

from pipeline.portfolio.base import KeyProblem
from pipeline.portfolio.cross_checks import require_known
from pipeline.portfolio.sections import Sections


def check_history(portfolio: Sections) -> None:
    names = [*portfolio.plant_names, *portfolio.reservoirs]
    for name in portfolio.commissioned:
        require_known(("commissioned",), name, portfolio.plant_names, "plant")
    for old, new in portfolio.renamed.items():
        require_known(("renamed", old), new, names, "plant or reservoir")
        if old in names:
            raise KeyProblem(
                ("renamed", old), "is still in use. Write OLD: NEW, and reuse no name."
            )


def first_names(portfolio: Sections) -> dict[str, str]:
    """By present name, the earliest."""
    return {new: old for old, new in reversed(portfolio.renamed.items())}


def with_names(tree: Any, names: dict[str, str], gone: frozenset[str] = frozenset()) -> Any:
    """Plain data with these names replaced, and without those that are `gone`."""
    if isinstance(tree, dict):
        return {
            names.get(k, k): with_names(v, names, gone) for k, v in tree.items() if k not in gone
        }
    if isinstance(tree, list):
        return [with_names(v, names, gone) for v in tree if not (isinstance(v, str) and v in gone)]
    return names.get(tree, tree) if isinstance(tree, str) else tree
