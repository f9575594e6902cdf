"""Errors, the log, units, time and text."""
