"""Checks the past of a re-plan against its set points and the facts, and against no limit."""
