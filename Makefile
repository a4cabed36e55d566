PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow soak bench lint

demo: .venv/installed
	@rm -rf demo-data
	@$(BIN)/sunrig simulate --start 2026-03-20 --set scan.interval=10s --data demo-data
	@$(BIN)/sunrig report --data demo-data --output demo-data/report.html --plots demo-data/plots
	@echo "To put sunrig on your PATH: . $(BIN)/activate"

# Compiled first, or under PYTHONDONTWRITEBYTECODE every daemon that a test starts would do it again.
test: .venv/installed
	@$(BIN)/python -m compileall -q daq tracker firmware_sim sunrig
	$(BIN)/pytest -n auto --dist worksteal -m 'not slow and not soak'

test-slow: .venv/installed
	$(BIN)/pytest -n auto --dist worksteal -m 'slow and not soak'

soak: .venv/installed
	$(BIN)/pytest -n auto --dist worksteal -m soak -rP

bench: .venv/installed
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,bench]'
	$(BIN)/python -m tests.benchmarks

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	@echo "Installing sunrig into .venv, which takes a minute or two"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@
