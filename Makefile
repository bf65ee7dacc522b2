PYTHON ?= python3
BIN := .venv/bin

.PHONY: evaluate test test-bounds test-install test-lowest bench

evaluate: .venv/core-installed
	$(BIN)/dtsearch evaluate $(ARGS)

test: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal

test-bounds: .venv/dev-installed
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

test-install:
	$(PYTHON) .ci/installs.py wheel
	$(PYTHON) .ci/installs.py git

test-lowest:
	$(PYTHON) .ci/installs.py lowest $(ARGS)

bench: .venv/core-installed
	@$(MAKE) --silent .venv/peers-installed || echo "The peers could not be installed; their rows will say so."
	$(BIN)/python benchmarks/speed.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e '.[train,cluster,dev]'
	touch $@ .venv/core-installed

.venv/peers-installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e '.[peers]'
	touch $@
