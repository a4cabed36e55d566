PYTHON ?= python3
BIN := .venv/bin
RELEASE ?= trixie
VM_CACHE ?= $(HOME)/.cache/sunrig-vm

.PHONY: demo test test-slow mutants short-campaign soak vm-test bench lint constraints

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

short-campaign: .venv/installed
	$(BIN)/python -m tests.campaign --short

# The campaign carries on from where it was stopped.
soak: .venv/installed
	$(BIN)/python -m tests.campaign
	$(BIN)/pytest -n auto --dist worksteal -m soak -rP

# For one module: make mutants MODULE=tracker/target.py
mutants: .venv/installed
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,mutants]'
	$(BIN)/python -m tests.mutants $(MODULE)

# Two guests run side by side. The summary's last line is the result.
vm-test: .venv/installed
	@tests/vm/build/build.sh $(VM_CACHE) $(RELEASE)
	@$(BIN)/pytest tests/vm -n 2 --dist loadgroup -v --vm-cache $(VM_CACHE) --release $(RELEASE)

bench: .venv/installed
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,bench]'
	$(BIN)/python -m tests.benchmarks

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The versions that the installer pins. Run vm-test on both releases after changing them.
constraints: .venv/installed
	@$(BIN)/pip install --quiet --disable-pip-version-check 'uv>=0.5'
	for python in 3.11 3.13; do \
	    $(BIN)/uv pip compile pyproject.toml --quiet --upgrade --extra pi --no-emit-package lgpio \
	        --python-version $$python --python-platform aarch64-manylinux_2_36 --no-annotate \
	        --custom-compile-command 'make constraints' -o deploy/constraints-python$$python.txt; \
	done

.venv/installed: pyproject.toml
	@echo "Installing sunrig into .venv, which takes a minute or two"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@
