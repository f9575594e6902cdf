"""A day's inputs, state, plan and orders."""
