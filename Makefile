PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint generate bench

demo: .venv/installed
	$(BIN)/limitedstop demo

test: .venv/installed-test
	$(BIN)/pytest

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	scripts/schema.sh check

generate: .venv/installed-test
	scripts/schema.sh generate

bench: .venv/installed-test .venv/installed-bench
	$(BIN)/python -m tests.benchmarks.solver $(ARGS)

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
