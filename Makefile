PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOCK := constraints-locked.txt
EXTRAS := train,cluster,dev
DEV := .[$(EXTRAS)]
# The other RL libraries go into a second environment, which sees the first and holds only what that lacks.
TOOLS := $(VENV)/tools
TOOLS_LOCK := requirements-tools.txt
# It has its own of these: Tianshou and MoviePy need older ones, and every new environment comes with setuptools.
UNSHARED := filelock|pandas|pillow|setuptools

# Libraries are installed without bytecode, so Python must be free to keep it. Else each process compiles torch anew.
unexport PYTHONDONTWRITEBYTECODE

# pip install, at the locked versions. Its log is shown only if it fails.
install = $(BIN)/pip install --constraint $(LOCK) $(1) >$(VENV)/install.log 2>&1 || { cat $(VENV)/install.log >&2; exit 1; }
# The build backend goes in first, since constraints do not reach an isolated build.
install_project = echo "Setting up $(VENV) for dtsearch$(patsubst .%,%,$(1))" >&2; $(call install,--upgrade setuptools); \
	$(call install,--no-build-isolation $(2) --editable '$(1)')
compile = $(BIN)/uv pip compile --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" --quiet
site_packages = $$($(1)/bin/python -c "import sysconfig; print(sysconfig.get_path('purelib'))")

.PHONY: evaluate test test-tools test-bounds test-install test-lowest test-newest docs lock bench

evaluate: $(VENV)/core-installed
	$(BIN)/dtsearch evaluate $(ARGS)

test: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

# The manual's packages bring a newer platformdirs into the first environment, with a plugin that the second one's lacks.
test-tools: $(VENV)/dev-installed $(VENV)/tools-installed
	$(TOOLS)/bin/python -m pip check
	$(TOOLS)/bin/python -m pytest -p no:platformdirs -n 2 --dist worksteal tests/tools $(ARGS)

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

# The manual, as a site in build/site. A broken link or anchor fails it.
docs: $(VENV)/docs-installed
	$(BIN)/python .ci/manual.py
	$(BIN)/zensical build --strict --clean

# Follows pyproject.toml, and moves no other pin. To move some: ARGS="--upgrade-package mypy", or ARGS=--upgrade.
lock: | $(BIN)/pip
	@$(call install,uv)
	@$(compile) pyproject.toml --all-extras --group setup --constraint constraints.txt --output-file $(LOCK) $(ARGS)
	@$(compile) pyproject.toml --extra $(EXTRAS) --constraint $(LOCK) --no-header --output-file $(VENV)/dev.txt
	@grep == $(VENV)/dev.txt | grep -vE '^($(UNSHARED))==' >$(VENV)/shared.txt
	@$(compile) --group tools --constraint $(VENV)/shared.txt --output-file $(TOOLS_LOCK) $(ARGS) \
		$$(sed 's/==.*//; s/^/--no-emit-package=/' $(VENV)/shared.txt)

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

# It needs nothing that is in the first environment yet, so `make -j2` fills both at once.
$(VENV)/tools-installed: $(TOOLS_LOCK) | $(BIN)/pip
	@echo "Setting up $(TOOLS) for the other RL libraries" >&2
	@$(PYTHON) -m venv --clear $(TOOLS)
	@$(TOOLS)/bin/pip install --no-deps --no-compile --requirement $(TOOLS_LOCK) >$(TOOLS)/install.log 2>&1 || \
		{ cat $(TOOLS)/install.log >&2; exit 1; }
	@echo "import site; site.addsitedir('$(call site_packages,$(VENV))')" >"$(call site_packages,$(TOOLS))/dev.pth"
	@touch $@

$(VENV)/docs-installed: pyproject.toml $(LOCK) | $(BIN)/pip
	@$(call install_project,.[docs],--no-compile)
	@touch $@

$(VENV)/peers-installed: pyproject.toml $(LOCK) | $(BIN)/pip
	@$(call install_project,.[peers])
	@touch $@
