"""The components of the optimisation model."""
