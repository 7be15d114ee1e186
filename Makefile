# `make run` and `make test` install what they need into .venv.
PYTHON ?= python3
VENV ?= .venv
RANKS ?= 16
BIN = $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: run test test-slow test-all test-long test-oldest test-cluster lint bench docs validation clean

run: $(VENV)/.for-running
	mkdir -p results
	$(BIN)/mpirun -n $(RANKS) $(BIN)/gpssim run borealis-noon -o results/borealis-noon.nc --overwrite
	$(BIN)/orbit fit results/borealis-noon.nc -o results/fit.nc --overwrite
	$(BIN)/orbit compare results/fit.nc results/borealis-noon.nc --plot results/errors.png --overwrite

test: lint
	$(BIN)/pytest -n 2 -m 'not (slow or cluster)' $(PYTEST_FLAGS)

test-all: test test-slow

test-slow: $(VENV)/.for-testing
	$(BIN)/pytest -n 2 -m 'slow and not long' $(PYTEST_FLAGS)

test-long: $(VENV)/.for-testing
	$(BIN)/pytest -n 2 -m long $(PYTEST_FLAGS)

# The tutorial, in an environment of its own that has the lowest versions that pyproject.toml allows
test-oldest: $(VENV)-oldest/.installed
	$(abspath $(VENV))-oldest/bin/pytest 'tests/test_docs.py::test_examples[tutorial.md]' $(PYTEST_FLAGS)

test-cluster: $(VENV)/.for-testing
	$(BIN)/pytest -m cluster $(PYTEST_FLAGS)

lint: $(VENV)/.for-testing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.for-testing
	PYTHONPATH=tests $(BIN)/python -m scenario_reference
	PYTHONPATH=tests $(BIN)/python -m surface

validation: $(VENV)/.for-testing
	PYTHONPATH=tests $(BIN)/python -m validation.tables $(ONLY)

bench: $(VENV)/.for-benchmarks
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ONLY)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.for-running: EXTRAS = mpich
$(VENV)/.for-testing: EXTRAS = mpich,test
$(VENV)/.for-benchmarks: EXTRAS = mpich,bench
$(VENV)/.for-running $(VENV)/.for-testing $(VENV)/.for-benchmarks: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRAS)]'
	touch $@

$(VENV)-oldest/.installed: pyproject.toml tools/oldest_versions.py
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) tools/oldest_versions.py > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet --constraint $(@D)/constraints.txt --editable '.[mpich]' hypothesis pytest
	touch $@

clean:
	rm -rf $(VENV) $(VENV)-oldest .mypy_cache .pytest_cache .ruff_cache .import_linter_cache .hypothesis
