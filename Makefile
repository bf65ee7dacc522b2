PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOCK := constraints-locked.txt
DEV := .[train,cluster,dev]

# pip install, at the locked versions. Its log is shown only if it fails.
install = $(BIN)/pip install --constraint $(LOCK) $(1) >$(VENV)/install.log 2>&1 || { cat $(VENV)/install.log >&2; exit 1; }
# The build backend goes in first, since constraints do not reach an isolated build.
install_project = echo "Setting up $(VENV) for dtsearch$(patsubst .%,%,$(1))" >&2; $(call install,--upgrade setuptools); \
	$(call install,--no-build-isolation $(2) --editable '$(1)')

.PHONY: evaluate test test-bounds test-install test-lowest test-newest lock bench

evaluate: $(VENV)/core-installed
	$(BIN)/dtsearch evaluate $(ARGS)

test: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

test-bounds: $(VENV)/dev-installed
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

test-install:
	$(PYTHON) .ci/installs.py wheel
	$(PYTHON) .ci/installs.py git

test-lowest:
	$(PYTHON) .ci/installs.py lowest $(ARGS)

test-newest:
	rm -rf $(VENV)/newest
	$(MAKE) test VENV=$(VENV)/newest LOCK=constraints.txt

# Follows pyproject.toml, and moves no other pin. To move some: ARGS="--upgrade-package mypy", or ARGS=--upgrade.
lock: | $(BIN)/pip
	@$(call install,uv)
	$(BIN)/uv pip compile pyproject.toml --all-extras --group setup --constraint constraints.txt --output-file $(LOCK) \
		--universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" --quiet $(ARGS)

bench: $(VENV)/core-installed
	@$(MAKE) --silent $(VENV)/peers-installed || echo "The peers could not be installed; their rows will say so."
	$(BIN)/python benchmarks/speed.py $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -m venv $(VENV)

$(VENV)/core-installed: pyproject.toml $(LOCK) | $(BIN)/pip
	@$(call install_project,.)
	@touch $@

$(VENV)/dev-installed: pyproject.toml $(LOCK) | $(BIN)/pip
	@$(call install_project,$(DEV),--no-compile)
	@touch $@ $(VENV)/core-installed

$(VENV)/peers-installed: pyproject.toml $(LOCK) | $(BIN)/pip
	@$(call install_project,.[peers])
	@touch $@
