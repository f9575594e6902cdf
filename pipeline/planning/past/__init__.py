"""The intervals that are over: an earlier plan's rows, changed only by facts."""
