PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo page test lint pytest test-slow test-lowest mutants seeds bench

demo: $(VENV)/.base
	$(BIN)/offersel screen fixtures/demo
	$(BIN)/clearing run fixtures/demo --out out/demo
	$(BIN)/clearing verify fixtures/demo out/demo

page: $(VENV)/.serve
	$(BIN)/clearing serve

# The checks run beside the tests, whose start and end leave a core idle.
test: $(VENV)/.dev
	$(MAKE) --no-print-directory --jobs=2 lint pytest

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m "not slow"

# The few tests that take many seconds each, and the seeded ones on their next seeds.
test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m slow
	SEEDS=1:3 $(BIN)/pytest -q -n 2 -m seeded

# The tests again, in an environment of its own with the oldest release of each dependency that we allow.
test-lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	$(PYTHON) tests/lowest.py > $(VENV)-lowest/constraints.txt
	$(VENV)-lowest/bin/python -m pip install --quiet --constraint $(VENV)-lowest/constraints.txt --editable ".[dev,pandas]"
	$(VENV)-lowest/bin/pytest -q -n 2

# Lists the small changes to the code that no test notices. `make mutants ARGS="clearing/pricing --sample 50"` does less.
mutants: $(VENV)/.dev
	$(BIN)/python -m tests.mutation $(ARGS)

# The seeded tests on many more seeds. `make seeds SEEDS=500:520 ARGS=tests/clearing/settlement` picks others.
SEEDS ?= 100:200
seeds: $(VENV)/.dev
	SEEDS=$(SEEDS) $(BIN)/pytest -q -n 2 -m seeded $(ARGS)

# `make bench ARGS="--all --data FOLDER"` runs everything; see docs/performance.md.
bench: $(VENV)/.dev $(VENV)/.bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q offersel clearing
	touch $@

$(VENV)/.dev $(VENV)/.bench $(VENV)/.serve: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(BIN)/python -m compileall -q offersel clearing
	touch $@
