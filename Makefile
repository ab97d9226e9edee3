# Every target sets up what it needs. Python 3.11+, Rust and make must be installed.
PYTHON ?= python3
UV := $(CURDIR)/.tools/uv/bin/uv
BIN := $(CURDIR)/.venv/bin
CRATE := --manifest-path native/Cargo.toml

.PHONY: setup lock demo test lint format

setup: $(UV)
	@test -x $(BIN)/python || $(UV) venv --quiet --python $(PYTHON) .venv
	echo '-e .' | $(UV) pip sync --compile-bytecode --python $(BIN)/python requirements.lock -
	@$(BIN)/python -m compileall -q src
	@$(UV) pip check --quiet --python $(BIN)/python

# The lock pins versions and hashes but no index, so it also holds behind a mirror.
lock: $(UV)
	$(UV) pip compile --quiet pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--generate-hashes --no-annotate --custom-compile-command 'make lock' --output-file requirements.lock

$(UV):
	$(PYTHON) -m venv .tools/uv
	.tools/uv/bin/pip install --quiet 'uv>=0.13,<0.14'

demo: setup
	$(BIN)/setoff clear examples/invoices.csv --out result
	$(BIN)/setoff verify result

test: setup
	$(BIN)/pytest -n 2 --dist worksteal

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	cargo fmt $(CRATE) --check
	PYO3_PYTHON=$(BIN)/python cargo clippy $(CRATE) --locked --all-targets -- -D warnings

format: setup
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	cargo fmt $(CRATE)

include $(wildcard make/*.mk)
