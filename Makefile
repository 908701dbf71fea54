# `make run` and `make test` set up all that they need, given Python 3.11+ and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run test quick lint benchmark browser

run: .venv/has-product
	$(BIN)/dispatch serve $(ARGS)

test: browser
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

quick: .venv/has-tests
	$(BIN)/pytest --numprocesses 2 --dist worksteal --ignore tests/web $(ARGS)

lint: .venv/has-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint

benchmark: browser
	$(BIN)/python -m benchmarks $(ARGS)

browser: .venv/has-tests
	@sh .ci/install-browser $(BIN)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dispatch needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@$(BIN)/python -m compileall -q dispatch
	@touch $@

.venv/has-tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test]'
	@$(BIN)/python -m compileall -q dispatch
	@touch $@ .venv/has-product
