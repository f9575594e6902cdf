PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OFFLINE := not install and not promises and not cluster

.PHONY: demo test test-slow lint test-promises test-install test-cluster docs benchmarks

demo: $(VENV)/installed
	$(BIN)/headrace demo demo

test: $(VENV)/installed
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not slow and $(OFFLINE)'

# Three, so that the cores stay busy while one waits for the daemon.
test-slow: $(VENV)/installed
	$(BIN)/pytest -q -n 3 --dist worksteal -m 'slow and $(OFFLINE)'

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Needs git's history, and a package registry to build the earlier commit.
test-promises: $(VENV)/installed
	$(BIN)/pytest -q -n 2 --dist worksteal -m promises tests/promises

# Needs a package registry.
test-install: $(VENV)/installed
	$(BIN)/pytest -q -n 2 -m install tests/test_install.py

# Needs PostgreSQL's and Redis's servers installed. Its extras go into an environment of their own.
test-cluster: $(VENV)-cluster/installed
	$(VENV)-cluster/bin/pytest -q -m cluster tests/test_cluster.py tests/store/test_bucket.py

$(VENV)-cluster/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)-cluster
	$(VENV)-cluster/bin/python -m pip install -q -e '.[celery,postgres,s3]' 'moto[server]>=5' 'flask>=3' pytest
	touch $@

docs: $(VENV)/installed
	$(BIN)/python -m pipeline.store.reference > docs/views.md

benchmarks: $(VENV)/installed
	$(BIN)/python -m pip install -q -e '.[benchmarks]'
	$(BIN)/python -m benchmarks

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Headrace needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@
