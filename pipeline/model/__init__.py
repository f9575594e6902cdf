"""The optimisation model: one file per kind of component, plus assembly and solving."""
