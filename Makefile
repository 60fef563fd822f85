PYTHON ?= python3
BIN := .venv/bin
COMPILE_KERNELS := $(BIN)/python -m limitedstop_service.api.warm_up
PYTEST := $(BIN)/pytest --dist loadfile --no-loadscope-reorder
# The tests start hundreds of processes, and each would compile the project's modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-slow lint generate pins image bench

demo: .venv/installed
	$(BIN)/limitedstop demo --output-dir build/demo

# Collecting the tests once writes the bytecode that each test process would make for itself.
test: .venv/installed-quick-test
	$(BIN)/pytest --collect-only > /dev/null & $(COMPILE_KERNELS) && wait
	$(PYTEST) --numprocesses 2 -m "not slow"

test-all: test
	$(MAKE) test-slow

# A third process uses the time that the tests of servers spend waiting.
test-slow: .venv/installed-test node_modules/installed
	scripts/system-packages.sh
	$(COMPILE_KERNELS)
	$(PYTEST) --numprocesses 3 -m slow

lint: .venv/installed-test .venv/installed-lint node_modules/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_win32_cache
	$(BIN)/lint-imports
	scripts/schema.sh check
	node_modules/.bin/biome ci --error-on-warnings
	node_modules/.bin/tsc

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

# The tools that check the page.
node_modules/installed: package.json | .venv/installed-test
	scripts/system-packages.sh
	npm install --silent --no-audit --no-package-lock
	touch $@

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# uv installs far sooner, but does not read pip's settings, such as a mirror.
define install
	$(BIN)/pip install --quiet uv
	UV_SYSTEM_CERTS=1 $(BIN)/uv pip install --quiet --python $(BIN)/python --editable '$(1)' || \
	    $(BIN)/pip install --quiet --editable '$(1)'
	touch $@
endef

.venv/installed: pyproject.toml | $(BIN)/pip
	$(call install,.)

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(call install,.[$*])
