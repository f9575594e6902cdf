"""Seasonal water values."""
