"""Imports go one way."""

import ast

import pytest

from tests.support.projects import ROOT


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "forbidden", "excepted"),
    [
        ("pipeline", ("assets",), None),
        ("pipeline", ("dagster",), "cli"),
        ("pipeline", ("pulp",), "solvers.py"),
        ("pipeline", ("pipeline.cli",), "cli"),
        ("assets", ("dagster._", "pipeline.cli"), None),
        ("pipeline/portfolio", ("pipeline.sources", "pipeline.model", "pipeline.store"), None),
        ("pipeline/sources", ("pipeline.derive", "pipeline.model", "pipeline.steps"), None),
        ("pipeline/derive", ("pipeline.model", "pipeline.audit", "pipeline.store"), None),
        ("pipeline/model", ("pipeline.audit", "pipeline.store", "pipeline.steps"), None),
        ("pipeline/store", ("pipeline.model", "pipeline.steps", "pipeline.report"), None),
        ("pipeline/trading", ("pipeline.store", "pipeline.steps", "pipeline.audit"), None),
        ("pipeline/steps", ("pipeline.report",), None),
        ("pipeline/audit", ("pipeline.model", "pipeline.steps", "pipeline.trading"), None),
    ],
)
def test_no_import_against_the_flow(folder, forbidden, excepted):
    found = list(imports(folder))
    assert found
    assert not [
        (p, name) for p, name in found if name.startswith(forbidden) and excepted not in p.parts
    ]
