"""Asks whichever Headrace is on the path what it offers, through public means only.

The test imports this for the working tree, and `old_version.py` for the earlier commit.
"""

import contextlib
import dataclasses
import inspect
import io
import os
import re
from importlib.metadata import distribution
from unittest import mock

import duckdb

import headrace


def command(*arguments):
    """The exit code, and all that was printed."""
    (script,) = distribution("headrace").entry_points.select(name="headrace")
    said = io.StringIO()
    with (
        contextlib.redirect_stdout(said),
        contextlib.redirect_stderr(said),
        mock.patch("sys.argv", ["headrace", *map(str, arguments)]),
        # Keeps argparse from breaking a line inside a name.
        mock.patch.dict(os.environ, COLUMNS="1000"),
    ):
        try:
            code = script.load()()
        except SystemExit as stop:
            code = stop.code
    return code, said.getvalue()


def succeeds(*arguments):
    code, said = command(*arguments)
    assert code == 0, f"headrace {' '.join(map(str, arguments))}\n{said}"
    return said


def flags():
    """Such as "orders", "orders --format" and "orders --format xlsx"."""
    overview = succeeds("--help")
    names = set()
    for name in ["", *re.findall(r"^    ([a-z][\w-]*)", overview, re.MULTILINE)]:
        usage = succeeds(*name.split(), "--help").splitlines()[0]
        names.add(name)
        for flag, choices in re.findall(r"(--[\w-]+)(?: \{(.*?)\})?", usage):
            names |= {f"{name} {flag} {choice}".strip() for choice in ["", *choices.split(",")]}
    return names - {""}


def examples():
    listed = re.search(r"^  --example NAME +(.*)", succeeds("init", "--help"), re.MULTILINE)[1]
    return re.split(r", | or ", listed.replace(" (the default)", ""))


def definitions(folder):
    from assets.definitions import defs

    with mock.patch.dict(os.environ, HEADRACE_PROJECT=str(folder)):
        return defs()


def graph(folder):
    """Names by their kind. Each asset comes after those that it depends on."""
    repository = definitions(folder).get_repository_def()
    assets = repository.asset_graph
    jobs = [job for job in repository.get_all_jobs() if not job.name.startswith("__")]
    return {
        "assets": [key.to_user_string() for key in assets.toposorted_asset_keys],
        "checks": [key.to_user_string() for key in assets.asset_check_keys],
        "jobs": [job.name for job in jobs],
        "assets of jobs": [
            f"{job.name}: {key.to_user_string()}"
            for job in jobs
            for key in job.asset_layer.executable_asset_keys
        ],
        "schedules": [schedule.name for schedule in repository.schedule_defs],
        "sensors": [sensor.name for sensor in repository.sensor_defs],
    }


def views(folder):
    # One thread adds in one order, so that sums can be compared exactly.
    options = {"read_only": True, "config": {"threads": 1}}
    with duckdb.connect(folder / "warehouse.duckdb", **options) as warehouse:
        names = [name for (name,) in warehouse.execute("SHOW TABLES").fetchall()]
        return {name: warehouse.sql(f"FROM {name}").to_arrow_table() for name in names}


def python_names(example):
    """The module's names and parameters, and what the plans hold that `example` makes."""
    names = set(headrace.__all__)
    for name in headrace.__all__:
        if inspect.isfunction(function := getattr(headrace, name)):
            for place, parameter in enumerate(inspect.signature(function).parameters.values()):
                where = place if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else "keyword"
                names.add(f"{name}({where}: {parameter.name})")
    names |= {f"Plan.{f.name}" for f in dataclasses.fields(headrace.Plan) if f.name[0] != "_"}
    exec(example, variables := {})
    for plan in (value for value in variables.values() if isinstance(value, headrace.Plan)):
        names |= {f"Plan.result[{key}]" for key in plan.result}
        names |= {f"Plan.tables[{t}][{c}]" for t, frame in plan.tables.items() for c in frame}
    return names


def portfolio_keys(folder):
    """Such as "hydro_plants.turbines.count"."""
    schema = headrace.load_portfolio(folder).model_json_schema()

    def below(node, path):
        if "$ref" in node:
            yield from below(schema["$defs"][node["$ref"].split("/")[-1]], path)
        for key, inner in node.get("properties", {}).items():
            yield ".".join([*path, key])
            yield from below(inner, [*path, key])
        inside = [node.get("items"), node.get("additionalProperties")]
        for inner in [*inside, *node.get("anyOf", []), *node.get("oneOf", [])]:
            if isinstance(inner, dict):
                yield from below(inner, path)

    return set(below(schema, []))
