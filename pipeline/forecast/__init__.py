"""Scenarios, and forecasts of prices."""
