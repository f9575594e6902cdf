"""Which tests `make test` leaves to `make test-slow`, besides those that carry the marker."""

import pytest

# Starts of test ids. Most of these make a project and run it, at several seconds each.
SLOW = (
    "tests/assets/",
    "tests/cli/",
    "tests/planning/test_random_days.py",
    "tests/store/test_warehouse.py",
)
# So that the quick tests still cover each layer, and a run from end to end.
QUICK = (
    "tests/assets/test_definitions.py",
    "tests/cli/test_dagster_internals.py::test_a_change",
    "tests/cli/test_dagster_internals.py::test_the_files",
    "tests/cli/test_damaged_history.py::test_only",
    "tests/cli/test_descendants.py",
    "tests/cli/test_guard.py",
    "tests/cli/test_run.py::test_a_folder_that_is_no_project",
    "tests/cli/test_run.py::test_a_new_project_runs_as_it_is",
    "tests/cli/test_run.py::test_days_that_cannot_run",
    "tests/store/test_warehouse.py::test_views_have_the_columns_of_the_schema",
)


# Before -m selects.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW) and not item.nodeid.startswith(QUICK):
            item.add_marker(pytest.mark.slow)
