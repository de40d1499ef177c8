PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmark calibration reports

demo: $(VENV)/.has-base
	$(BIN)/atmrisk demo

test: $(VENV)/.has-test
	$(BIN)/python -c "from atmrisk.airspace.warm_up import warm_up; warm_up(True, True, True)"
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python -m benchmarks.openturns_peer

calibration: $(VENV)/.has-base
	$(BIN)/python -m benchmarks.validation coverage method-coverage

reports: $(VENV)/.has-base
	PATH="$(abspath $(BIN)):$$PATH" reports/regenerate.sh

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
