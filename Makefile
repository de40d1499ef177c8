PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long kernels retimed-kernels test-engine lint docs benchmark calibration reports

demo: $(VENV)/.has-base
	$(BIN)/atmrisk demo

# The engine's tests need no kernels, and so run while those compile. The rest get a core each.
test test-long: export OPENBLAS_NUM_THREADS = 1
test: $(VENV)/.has-test
	$(MAKE) --no-print-directory -j2 kernels retimed-kernels test-engine
	$(BIN)/pytest -q -n auto --dist worksteal -m "not long" --ignore tests/engine

test-long: kernels retimed-kernels $(VENV)/.has-bluesky
	$(BIN)/pytest -q -n auto --dist worksteal -m long

WARM_UP := $(BIN)/python -c "from atmrisk.simulation.warm_up import warm_up; warm_up
kernels: $(VENV)/.has-test
	$(WARM_UP)(retimed=False)"

retimed-kernels: $(VENV)/.has-test
	$(WARM_UP)(stepping=False, blunders=False, areas=False)"

test-engine: $(VENV)/.has-test
	$(BIN)/pytest -q -m "not long" tests/engine

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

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
