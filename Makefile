PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test lint docs benchmarks

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/atmvideo run leak-sweep

test: install
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadgroup

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/atmvideo schema --markdown > docs/reference/keys.md
	$(BIN)/atmvideo schema > docs/scenario.schema.json

benchmarks: install
	$(BIN)/pip install --quiet --no-deps ns-py==0.4.3  # a peer; it needs only SimPy here
	$(BIN)/python -m tests.benchmarks
