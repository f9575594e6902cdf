"""Expressions, programmes and solvers. Nothing here knows about power."""
