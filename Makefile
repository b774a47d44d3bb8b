PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test chaos lint format protos baseline constraints bench peers

demo: $(INSTALLED)
	$(BIN)/chainplan serve --demo

# Many tests wait for brokers and leases, so there are more workers than cores. They start hundreds of processes,
# which cached bytecode makes quicker.
test: $(INSTALLED)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 4 --dist loadfile

chaos: $(INSTALLED)
	$(BIN)/python -m benchmarks.chaos $(BENCH_FLAGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against protos/baseline.binpb
	$(BIN)/buf format --diff --exit-code
	scripts/generate-protos --check

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/buf format --write

protos: $(INSTALLED)
	scripts/generate-protos
	$(BIN)/python scripts/generate_asyncapi.py

baseline: $(INSTALLED)
	$(BIN)/buf build --exclude-source-info --output protos/baseline.binpb

# Public problems are not part of this project: `make bench SHOPS=FOLDER PUBLIC=FOLDER` includes them.
bench: $(INSTALLED) peers
	for name in exact books bounds many_offers warm_start speed scale time_limits article networks pools; do \
		$(BIN)/python -m benchmarks.$$name $(BENCH_FLAGS) || exit; \
	done
	$(BIN)/python -m benchmarks.shops $(if $(SHOPS),--folder "$(SHOPS)") $(BENCH_FLAGS)
	$(BIN)/python -m benchmarks.public $(if $(PUBLIC),--folder "$(PUBLIC)") $(BENCH_FLAGS)

peers: .venv-peers/.installed

.venv-peers/.installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	@touch $@

constraints:
	uv pip compile --quiet --no-header --no-annotate --universal --python-version 3.11 --extra dev pyproject.toml --output-file constraints.txt

$(INSTALLED): pyproject.toml constraints.txt
	@echo "Installing chainplan and its dependencies into .venv (about a minute)"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@
