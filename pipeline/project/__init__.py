"""A project folder and a workspace."""
