# Needs Python 3.11 or later. Every target sets up what it needs; ARGS goes to its command.

PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
PRODUCT := .venv/.product
TOOLS := .venv/.installed
EXAMPLES := examples/translation.json examples/sensing.json examples/projects.xlsx

export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help setup demo test lint bench chaos paper

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-6s %s\n", $$1, $$2 }' Makefile

define prepare
@sh scripts/get-redis.sh .venv
@$(BIN)/python -m compileall -q pipeline workers  # even where PYTHONDONTWRITEBYTECODE is set
endef

setup: $(TOOLS) ## Make .venv with the development tools, get Redis if need be, and compile the mechanisms
	$(prepare)
	@$(BIN)/python -c 'from tam_pipeline.mechanisms import warm_up; warm_up(print)' >&2

demo: $(PRODUCT) ## Run the examples, and a pool, through a private Redis server and Celery worker
	$(prepare)
	TAM_REDIS_URL= $(BIN)/tam run $(EXAMPLES) $(ARGS)
	@echo
	$(BIN)/python scripts/with_stack.py $(BIN)/python examples/pool.py

test: setup ## Run the tests
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal $(ARGS)

lint: $(TOOLS) ## Check style, types, the Lua and the direction of imports
	$(BIN)/ruff check $(ARGS)
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/lint_lua.py

bench: setup ## Measure speed against the alternatives
	$(BIN)/python -m benchmarks $(ARGS)

chaos: setup ## Put rounds through random faults, and count the lost, doubled and wrong
	$(BIN)/python -m benchmarks.chaos $(ARGS)

paper: setup ## Repeat the paper's experiments
	$(BIN)/python -m benchmarks.paper $(ARGS)

$(TOOLS): EXTRAS := [dev]
$(PRODUCT) $(TOOLS): pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "Found no Python 3.11 or later: install one, or pass PYTHON=PATH." >&2; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.$(EXTRAS)'
	@touch $(PRODUCT) $@
