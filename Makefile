PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --only-binary :all: -c constraints.txt
ENV := .venv/.installed
DEV := .venv/.installed-dev

.PHONY: figures test lab check bench html notebooks lint test-browser test-install

figures: $(ENV)
	$(BIN)/lodcore reproduce

test: $(ENV)
	$(BIN)/python -m pytest

lab: $(ENV)
	$(BIN)/jupyter lab notebooks

check: $(ENV)
	$(BIN)/lodcore reproduce --check

bench: $(ENV)
	$(BIN)/python benchmarks/run.py $(ARGS)

html: $(ENV)
	$(BIN)/python tools/export_html.py build/html

notebooks: $(ENV)
	$(BIN)/python tools/refresh_notebooks.py

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-browser: $(DEV)
	$(BIN)/python -m pytest -m browser tests

test-install: $(ENV)
	$(BIN)/python -m pytest -m install tests

$(ENV): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) -e '.[lab,dask,test]'
	touch $@

$(DEV): $(ENV)
	$(INSTALL) -e '.[dev]'
	touch $@
