"""The components of the optimisation model, and the parts that they are built from."""
