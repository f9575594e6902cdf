"""Parquet tables and the DuckDB file."""
