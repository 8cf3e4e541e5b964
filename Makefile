PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --only-binary :all: -c constraints.txt
ENV := .venv/.installed
DEV := .venv/.installed-dev

.PHONY: figures test lab check bench html notebooks lint test-browser test-install test-released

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

test-released: $(ENV)
	$(BIN)/python -m pytest -m released tests

$(ENV): pyproject.toml constraints.txt
	@sh tools/make_venv.sh '$(PYTHON)'
	$(INSTALL) -e '.[lab,dask,test]'
	touch $@

$(DEV): $(ENV)
	$(INSTALL) -e '.[dev]'
	touch $@
