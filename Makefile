PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint generate pins image bench

demo: .venv/installed
	$(BIN)/limitedstop demo

test: .venv/installed-test
	scripts/system-packages.sh
	$(BIN)/python -m limitedstop_service.api.warm_up
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_win32_cache
	$(BIN)/lint-imports
	scripts/schema.sh check

generate: .venv/installed-test
	scripts/schema.sh generate

pins: .venv/installed-test
	(echo "# The image's exact dependencies. \`make pins\` renews them." && $(BIN)/uv pip compile \
	    --quiet --universal --no-header --no-annotate --python-version 3.11 pyproject.toml) > build-pins.txt
	mv build-pins.txt deploy/requirements.txt

image: .venv/installed
	scripts/image.sh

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
