"""Checks a finished day against the portfolio. Shares no code with the model."""
