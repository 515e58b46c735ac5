PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LINKS := railyield/policies railyield/scenarios railyield/sim

.PHONY: demo test slow browser examples lint format bench

demo: $(VENV)/.run
	@printf '\nAn ordinary day, as in the paper:\n\n'
	$(BIN)/railyield run
	@printf '\nA busy day, with 30%% more demand:\n\n'
	$(BIN)/railyield run -n 200 --set demand.scale=1.3
	@printf '\n%s\n%s\n' 'On the ordinary day a higher price loses as much as it gains; on the busy day' \
		'the trains fill anyway, so the same seats can be sold for more.'

test: $(VENV)/.test
	@$(BIN)/python -m compileall -q railyield policies scenarios sim
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal -m "not browser and not slow"

slow: $(VENV)/.test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal -m slow

browser: $(VENV)/.test
	$(BIN)/pytest -q -n auto -m browser tests/railyield/lab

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
