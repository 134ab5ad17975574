# Each target sets up what it needs, in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

SECONDS ?= 300
# Another installation's define program, for the benchmarks to run side by side with this one.
OTHER ?=

.PHONY: run lab test test-install test-oldest lint benchmark fuzz reference

run: .venv/with-plot
	$(BIN)/define run scenarios/baseline.toml scenarios/carbon_tax.toml
	$(BIN)/define diff baseline.parquet carbon_tax.parquet

lab: .venv/with-lab
	$(BIN)/define lab

test: .venv/with-test
	$(BIN)/pytest -q -n auto

test-install: .venv/with-test
	$(BIN)/pytest -q -n auto -m install

test-oldest: .venv/with-test
	$(PYTHON) -m venv --clear .venv/oldest
	sed -n '/^dependencies/,/^dask/p' pyproject.toml | grep -o '[a-z-]*>=[0-9.]*' | sed 's/>=/==/' > .venv/oldest/pins
	.venv/oldest/bin/pip install --quiet --constraint .venv/oldest/pins --editable '.[test]'
	.venv/oldest/bin/pytest -q -n auto

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/with-test
	$(BIN)/python benchmarks/single_run.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/loops.py $(OTHER)
	$(BIN)/python benchmarks/random_loops.py $(OTHER)
	$(BIN)/python benchmarks/ensemble.py $(OTHER)
	$(BIN)/python benchmarks/sets.py $(OTHER)
	$(BIN)/python benchmarks/optimize.py
	$(BIN)/python benchmarks/fit.py
	$(BIN)/python benchmarks/climate.py
	$(BIN)/python benchmarks/lab.py
	$(BIN)/python benchmarks/lab_class.py

fuzz: .venv/with-fuzz
	for reader in $$($(BIN)/python tools/fuzz.py); do $(BIN)/python tools/fuzz.py $$reader -max_total_time=$(SECONDS) || exit 1; done

reference: .venv/with-plot
	$(BIN)/python -m tools.reference docs/reference

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@$(BIN)/python -m compileall -q define_cli
	@touch $@
