PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Many tests start a process. Without stored bytecode, each would compile the source again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --quiet --numprocesses 2 --dist worksteal
FOR_USE := .venv/.for-use
FOR_DEVELOPMENT := .venv/.for-development

.PHONY: setup demo test test-slow lint docs

setup: $(FOR_DEVELOPMENT)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(FOR_USE): pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(FOR_DEVELOPMENT): pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
# pandapower asks for an older pandas than PyPSA does. What gridfront uses of it works with either.
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-deps pandapower
	touch $@ $(FOR_USE)

demo: $(FOR_USE)
	$(BIN)/gridfront solve six-unit-storage --out results/demo

test: $(FOR_DEVELOPMENT)
	$(PYTEST) -m "not slow"

test-slow: $(FOR_DEVELOPMENT)
	$(PYTEST) -m slow

lint: $(FOR_DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(FOR_DEVELOPMENT)
	$(BIN)/mkdocs build --strict
