PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Without npm, the tests that need its packages skip, and the console's formatting is not checked.
NODE_TOOLS := $(if $(shell command -v npm),tests/node/node_modules)
SCRIPTS := '{service,tests}/**/*.{js,ts,css}'

.PHONY: run test lint lock

run: $(VENV)/.runtime
	$(BIN)/brimcast serve $(ARGS)

# The two test processes fill the cores, so more threads would only spin.
test: $(VENV)/.development $(NODE_TOOLS)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.development $(NODE_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(if $(NODE_TOOLS),$(NODE_TOOLS)/.bin/prettier --check --log-level warn $(SCRIPTS))

# Needs uv. The pins have wheels for Linux, Windows and macOS, but on an Intel Mac only up to Python 3.13.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --extra dev pyproject.toml -o constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Brimcast needs Python 3.11 or later. Try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q engine service
	touch $@

$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q engine service
	touch $@ $(VENV)/.runtime

tests/node/node_modules: tests/node/package-lock.json
	npm ci --prefix tests/node --silent --ignore-scripts --no-audit --no-fund
	touch $@
