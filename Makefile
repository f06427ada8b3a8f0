# Each target sets up what it needs. On Windows, see the README.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Only a run of all tests measures coverage, which slows them down.
COVERAGE := $(if $(filter test-all,$(MAKECMDGOALS)),--cov --cov-report=)
PYTEST := $(BIN)/pytest -n auto --dist worksteal -q $(COVERAGE)

.PHONY: demo quick test test-all test-windows lint bench clean

demo: $(VENV)/.product
	$(BIN)/xpass demo

quick: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto -q -k "not postgres and not slow" tests/rules tests/intake/test_checking.py \
		tests/office/test_ordering.py tests/office/test_tray.py tests/project/test_stored_recipes.py

# Many tests start Python afresh, which is slow without compiled modules.
test: lint
	$(BIN)/python -m compileall -q xpass
	sh scripts/install_test_programs.sh
	$(PYTEST) -m "not slow"

test-all: test
	sh scripts/install_oidc_provider.sh
	$(PYTEST) -m slow --cov-append
	$(BIN)/python scripts/branch_coverage.py

test-windows: $(BIN)/python
	$(BIN)/python scripts/test_windows.py

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy examples/vendor
	$(BIN)/lint-imports

bench: $(VENV)/.product
	$(BIN)/python benchmarks/order_speed.py

clean:
	rm -rf $(VENV) .windows xpass-demo xpass-demo-* .coverage .*_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[desk,server]'
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
