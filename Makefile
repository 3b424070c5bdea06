PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile

# Tests start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-slow lint bench bench-full fuzz mutate check-app check-compat check-install replay-tools

install: .venv/installed

demo: .venv/installed
	@$(BIN)/authcrawl demo $${URL:+"$$URL"} $${QUERY:+--query "$$QUERY"}

test: .venv/developing
	$(BIN)/pytest $(IN_PARALLEL) -m "not slow and not compat"
	@echo "Left to other targets: the slow tests (make test-slow) and those against earlier releases (make check-compat)."

test-slow: .venv/developing
	$(BIN)/pytest $(IN_PARALLEL) -m slow

lint: .venv/developing
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/developing
	$(BIN)/python -m benchmarks

bench-full: .venv/developing
	$(BIN)/python -m benchmarks --full $${SITES:+--sites "$$SITES"}

fuzz: .venv/developing
	$(INSTALL) atheris
	$(BIN)/python -m tools.fuzz --seconds $${FUZZ_SECONDS:-600}

mutate: .venv/developing
	$(BIN)/python -m tools.mutate_checks

check-app:
	npm --prefix app ci --no-audit --no-fund
	npm --prefix app run check

check-compat: .venv/developing
	$(BIN)/python -m tools.check_compat $(IN_PARALLEL)

check-install: .venv/developing
	$(BIN)/python -m tools.check_install

replay-tools: build/replay/installed

# pywb is under the GPL and pins old libraries, so it has an environment of its own.
build/replay/installed: tests/replay/requirements.txt
	$(PYTHON) -m venv --clear build/replay
	build/replay/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "authcrawl needs Python 3.11 or newer; name one with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/developing: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev,distributed,notify,render]"
	@touch $@ .venv/installed
