PYTHON ?= python3
BIN := .venv/bin

# Tests and benchmarks start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE
# A mirror can take longer than uv's 30 seconds over a wheel that it has not seen.
export UV_HTTP_TIMEOUT ?= 180

.PHONY: demo test lint bench install compile constraints

demo: install
	@$(BIN)/fatfinger demo

compile: .venv/dev-installed
	$(BIN)/fatfinger compile

# Without --confcutdir pytest imports the checkout by its folder's name, and fails on a hyphen.
test: compile
	$(BIN)/pytest --confcutdir tests --numprocesses 2 --dist worksteal

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/lint-imports

# ROWS picks some: make bench ROWS='replay burst'. The first release needs QuantLib, a `dev` extra.
bench: .venv/dev-installed
	@$(BIN)/python -m benchmarks.throughput $(ROWS)

install: .venv/installed

# Rewrites the pins from what is installed.
constraints:
	$(BIN)/pip list --format freeze --exclude fatfinger --exclude pip > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv -c constraints.txt -e '.[dev]'
	@touch $@ .venv/installed
