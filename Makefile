# Each target sets up what it needs, in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark

run: .venv/with-plot
	$(BIN)/define run scenarios/baseline.toml scenarios/carbon_tax.toml
	$(BIN)/define diff baseline.parquet carbon_tax.parquet

test: .venv/with-test
	$(BIN)/pytest -q -n auto

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/with-benchmark
	$(BIN)/python benchmarks/single_run.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/ensemble.py
	$(BIN)/python benchmarks/numba_back_end.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@$(BIN)/python -m compileall -q define_cli
	@touch $@
