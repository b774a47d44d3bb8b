PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint format protos constraints

demo: $(INSTALLED)
	$(BIN)/chainplan serve --demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code
	scripts/generate-protos --check

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/buf format --write

protos: $(INSTALLED)
	scripts/generate-protos
	$(BIN)/python scripts/generate_asyncapi.py

constraints:
	uv pip compile --quiet --no-header --no-annotate --extra dev pyproject.toml --output-file constraints.txt

$(INSTALLED): pyproject.toml constraints.txt
	@echo "Installing chainplan and its dependencies into .venv (about a minute)"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@
