"""Headrace for notebooks. These four names are all of its public Python; see docs/python.md."""

from pipeline.basics.errors import HeadraceError
from pipeline.studies.frames import Plan, load_portfolio, plan_day

__all__ = ["HeadraceError", "Plan", "load_portfolio", "plan_day"]
