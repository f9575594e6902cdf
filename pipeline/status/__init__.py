"""Which days can run, are due, stale or damaged."""
