"""The Headrace library. Nothing here imports Dagster, except the command line."""
