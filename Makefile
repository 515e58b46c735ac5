PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LINKS := railyield/policies railyield/scenarios railyield/sim

.PHONY: demo test examples lint format bench

demo: $(VENV)/.run
	$(BIN)/railyield run

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto

examples: $(VENV)/.test
	$(BIN)/pytest -q -n auto --durations 10 tests/examples

lint: $(VENV)/.dev $(LINKS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(VENV)/.run
	$(BIN)/python benchmarks/speed.py

# mypy and import-linter do not read the map of folders in pyproject.toml.
$(LINKS):
	ln -s ../$(@F) $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "railyield needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	@touch $@ $(VENV)/.run
