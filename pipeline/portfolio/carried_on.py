"""The portfolio that a day was bid with, under what today's file says of facts and tools."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import yaml

from pipeline.basics.text import decode
from pipeline.portfolio.operations import Outage
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.yaml_tree import parse_yaml

# Keys of `planning` that say how hard and when to look for a plan, and not what a plan is.
SOLVER_KEYS = ("gap_eur", "effort", "time_limit_seconds", "solver", "run_at", "alert_minutes")
_Tree = dict[str, Any]


def names_then(then: Portfolio, now: Portfolio) -> dict[str, str]:
    """By today's name, the one that a plant or reservoir had, if that is another."""
    names = {*then.plant_names, *then.reservoirs}
    return {new: old for old, new in now.renamed.items() if old in names and new not in names}


def carried_on(
    then: Portfolio, then_file: bytes, now: Portfolio, now_file: bytes, keep_outages: bool
) -> bytes:
    """`then_file` with today's outages, solver settings and ways to the inputs.

    With `keep_outages`, those that are no longer listed stay.
    """
    if then_file == now_file:
        return then_file
    old, new = _tree(then_file), _tree(now_file)
    planning = {k: v for k, v in (old.get("planning") or {}).items() if k not in SOLVER_KEYS}
    planning |= {k: v for k, v in (new.get("planning") or {}).items() if k in SOLVER_KEYS}
    tree = old | {
        "planning": planning,
        "outages": _outages(then, old, now, new, keep_outages),
        "services": new.get("services"),
        "inputs": _input_rules(then, old, now, new),
    }
    tree = _without_empty(tree)
    for file, given in ((then_file, old), (now_file, new)):
        if tree == _without_empty(given):
            return file
    return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True).encode()


def _tree(file: bytes) -> _Tree:
    return parse_yaml(decode(file, "portfolio.yaml"), "portfolio.yaml")[0]


def _without_empty(tree: _Tree) -> _Tree:
    return {key: part for key, part in tree.items() if part}


def _input_rules(then: Portfolio, old: _Tree, now: Portfolio, new: _Tree) -> _Tree:
    """Today's for each kind whose series are the same, and those of then for the others."""
    rules = dict(old.get("inputs") or {})
    for kind in type(now.inputs).model_fields:
        if then.names_in(kind) == now.names_in(kind):
            rules[kind] = (new.get("inputs") or {}).get(kind)
    return _without_empty(rules)


def _outages(
    then: Portfolio, old: _Tree, now: Portfolio, new: _Tree, keep_outages: bool
) -> list[_Tree]:
    names, timezone = names_then(then, now), now.market.timezone
    entries = list(old.get("outages") or []) if keep_outages else []
    for outage, entry in zip(now.outages, new.get("outages") or [], strict=True):
        outage = outage.model_copy(update={"plant": names.get(outage.plant, outage.plant)})
        if _exists(then, outage) and not (keep_outages and outage in then.outages):
            entry = entry | {"plant": outage.plant}
            is_other_clock = timezone != then.market.timezone
            entries.append(_on_clock(outage, entry, timezone) if is_other_clock else entry)
    return entries


def _exists(portfolio: Portfolio, outage: Outage) -> bool:
    if outage.unit is None:
        return outage.plant in portfolio.plant_names
    plant = portfolio.hydro_plants.get(outage.plant)
    return plant is not None and any(outage.unit in group.units for group in plant.unit_groups())


def _on_clock(outage: Outage, entry: _Tree, timezone: str) -> _Tree:
    def written(time: datetime) -> str:
        return time.replace(tzinfo=time.tzinfo or ZoneInfo(timezone)).isoformat(timespec="minutes")

    times = {"from": outage.begins, "until": outage.until, "announced": outage.announced}
    return entry | {key: written(time) for key, time in times.items() if time}
