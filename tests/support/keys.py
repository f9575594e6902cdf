"""Every key that a portfolio may hold."""

from typing import get_args

from pydantic import BaseModel

from pipeline.portfolio.portfolio import Portfolio


def _sections(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections(inner)


def all_keys(section=Portfolio):
    """Pairs of a section's class name and a key of it that holds a value."""
    keys = set()
    for name, field in section.model_fields.items():
        below = list(_sections(field.annotation))
        keys |= {key for inner in below for key in all_keys(inner)}
        if not below or float in _leaves(field.annotation):
            keys.add((section.__name__, field.alias or name))
    return keys


def _leaves(annotation):
    inner = get_args(annotation)
    return [leaf for one in inner for leaf in _leaves(one)] if inner else [annotation]
