PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CHECKED := tests/simulation tests/analysis/routes tests/analysis/mitigation tests/analysis/test_areas.py \
	tests/analysis/test_hard_inputs.py tests/analysis/test_observed.py tests/analysis/test_well_clear.py \
	tests/analysis/estimation/test_compiled_polls.py

.PHONY: demo test test-long test-checked kernels lint docs reference benchmark calibration reports

demo: $(VENV)/.has-base
	$(BIN)/atmrisk demo

test test-long test-checked: export OPENBLAS_NUM_THREADS = 1
test: kernels
	$(BIN)/pytest -q -n auto --dist worksteal -m "not long"

test-long: kernels $(VENV)/.has-bluesky
	$(BIN)/pytest -q -n auto --dist worksteal -m long

# These tests reach every kernel between them.
test-checked: export ATMRISK_KERNELS = checked
test-checked: $(VENV)/.has-test
	$(MAKE) kernels
	$(BIN)/pytest -q -n auto --dist worksteal -m "not long" $(CHECKED)

# Beforehand, or each process of the tests would compile them.
kernels: $(VENV)/.has-test
	$(BIN)/atmrisk compile

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

reference: $(VENV)/.has-base
	$(BIN)/python -m tools.reference

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python -m benchmarks.openturns_peer

calibration: $(VENV)/.has-base
	$(BIN)/python -m benchmarks.validation coverage method-coverage kind-coverage referee

reports: $(VENV)/.has-base
	PATH="$(abspath $(BIN)):$$PATH" reports/regenerate.sh

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
