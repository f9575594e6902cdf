"""Everything Dagster: assets, checks, resources, jobs and schedules."""
