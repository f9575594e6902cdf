"""Imports go one way: down the layers, and never in a circle."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.support.projects import ROOT

# From the top. Folders on one line may not import each other.
LAYERS = [
    ["headrace"],
    ["assets"],
    ["cli"],
    ["examples"],
    ["report"],
    ["status"],
    ["studies"],
    ["steps"],
    ["project"],
    ["trading"],
    ["network"],
    ["water"],
    ["derive", "forecast"],
    ["planning"],
    ["sources"],
    ["model"],
    ["audit"],
    ["store"],
    ["day"],
    ["portfolio"],
    ["solver"],
    ["basics"],
]
DEPTH = {folder: depth for depth, line in enumerate(LAYERS) for folder in line}
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("assets", "headrace", "pipeline")
    for path in (ROOT / package).rglob("*.py")
}


def imported(path):
    """Wherever they stand, also inside a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: write the import in full"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in PATHS else node.module for name in names)


IMPORTS = {module: set(imported(path)) for module, path in PATHS.items()}


def folder_of(module):
    return module.removeprefix("pipeline.").split(".")[0]


def test_every_module_lies_in_a_layer():
    assert {folder_of(module) for module in PATHS if module != "pipeline"} == set(DEPTH)


def test_a_folder_imports_only_from_those_below_it():
    assert not [
        (module, name)
        for module, names in IMPORTS.items()
        for name in names & PATHS.keys()
        if folder_of(name) != folder_of(module)
        and DEPTH[folder_of(name)] <= DEPTH[folder_of(module)]
    ]


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())
    assert order.index("pipeline.basics.errors") < order.index("headrace")


@pytest.mark.parametrize(
    ("importers", "forbidden", "excepted"),
    [
        ("pipeline", "dagster", "pipeline.cli"),
        ("pipeline", "pulp", "pipeline.solver.with_pulp"),
        ("pipeline", "dagster._", "pipeline.cli.dagster_internals"),
        ("pipeline", "dagster_", "pipeline.cli.dagster_internals"),
        ("assets", "dagster._", None),
        ("assets", "pipeline.cli", None),
        ("pipeline.audit", "pipeline.solver", None),
    ],
)
def test_what_the_layers_alone_would_allow(importers, forbidden, excepted):
    modules = [m for m in IMPORTS if m.startswith(importers) and not m.startswith(excepted or "-")]
    assert modules
    assert not [(m, name) for m in modules for name in IMPORTS[m] if name.startswith(forbidden)]
