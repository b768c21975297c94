# docs/install.md has the same steps as plain commands, for a machine without make.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
LOWEST := build/lowest/$(SCRIPTS)
PYTEST := -m pytest -n 2 --dist worksteal

.PHONY: lab explore book book-test test slow released lowest lint benchmark

lab: .venv/installed
	$(BIN)/chainkit lab notebooks $(ARGS)

explore: .venv/installed-explore
	$(BIN)/chainkit explore $(ARGS)

book: .venv/installed-book
	$(BIN)/sphinx-build -W --keep-going -b html -d build/doctrees docs build/book

book-test: book .venv/installed-dev
	$(BIN)/python -m pytest tests/built_book.py $(ARGS)

test: .venv/installed-dev
	$(BIN)/python $(PYTEST) -m "not slow" $(ARGS)

slow: .venv/installed-dev
	$(BIN)/python $(PYTEST) -m slow $(ARGS)

released: .venv/installed-dev
	$(BIN)/python $(PYTEST) tests/released_programs.py $(ARGS)

lowest: build/lowest/installed
	$(LOWEST)/python $(PYTEST) $(ARGS)

lint: .venv/installed-dev node_modules/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent lint

benchmark: .venv/installed-peers
	$(BIN)/python -m benchmarks $(ARGS)

node_modules/installed: package.json
	npm install --no-package-lock --no-audit --no-fund
	touch $@

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"chainkit needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing chainkit with NumPy, SciPy, numba and JupyterLab into .venv: 1 to 3 minutes, once."
	$(BIN)/python -m pip install --quiet --editable .
	@echo "Compiling the solvers' inner loops: about half a minute, once."
	$(BIN)/python -c 'import chainkit.support.warmup as kernels; kernels.compile_all()'
	touch $@

.venv/installed-%: .venv/installed
	@echo "Installing the extra '$*' into .venv: up to a minute, once."
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

# An environment of its own, with each direct dependency at the lowest version declared.
build/lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear build/lowest
	$(LOWEST)/python -m pip install --quiet uv
	$(LOWEST)/uv pip install --python build/lowest --compile-bytecode \
		--resolution lowest-direct --editable '.[dev]'
	touch $@
