PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
FOR_USE := .venv/.for-use
FOR_DEVELOPMENT := .venv/.for-development

.PHONY: setup demo test lint docs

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

# Many tests start a process. Without stored bytecode, each would compile the source again.
test: $(FOR_DEVELOPMENT)
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --quiet --numprocesses 2 --dist worksteal

lint: $(FOR_DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(FOR_DEVELOPMENT)
	$(BIN)/mkdocs build --strict
