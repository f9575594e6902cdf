"""Backtests, what-ifs and days from data frames. They leave a project's days alone."""
