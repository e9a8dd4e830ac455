# Every target sets up what it needs in .venv; only Python 3.11 or later is assumed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lowest lint bench accuracy

demo: $(VENV)/.package
	$(BIN)/spatial-ci demo

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto --maxprocesses 4

# The tests again, on the oldest release of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(VENV)-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([^[>]*\).*>=\(.*\)",/\1==\2/p' pyproject.toml > $(VENV)-lowest/pins
	$(VENV)-lowest/bin/python -m pip install --quiet --constraint $(VENV)-lowest/pins --editable ".[dev]"
	$(VENV)-lowest/bin/python -m pytest -n auto --maxprocesses 4

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.tools
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.cluster

accuracy: $(VENV)/.tools
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.accuracy_counts

$(VENV)/.package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.package
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
