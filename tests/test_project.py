"""The layers, the declared bounds and version, and the examples in the docs."""

import ast
import collections
import graphlib
import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.conftest import PROJECT

LAYERS = ["dtsearch_core", "othello", "dtsearch_env", "agents", "dtsearch", "train"]
PYPROJECT = tomllib.loads((PROJECT / "pyproject.toml").read_text())
METADATA = PYPROJECT["project"]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
TOOLS_PAGE = PROJECT / "docs" / "tools.md"  # `make test-tools` runs its examples
PAGES = [
    page
    for page in (PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md")))
    if "```python" in page.read_text() and page != TOOLS_PAGE
]


def imports_of(file):
    """The project's modules that a file imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.split(".") for name in names if name.partition(".")[0] in LAYERS)


def sources(package):
    return sorted((PROJECT / package).rglob("*.py"))


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_point_down(layer):
    above = LAYERS[LAYERS.index(layer) + 1 :]
    assert not [(file, name) for file in sources(layer) for name in imports_of(file) if name[0] in above]


@pytest.mark.parametrize("package", LAYERS)
def test_no_folders_import_each_other_even_by_way_of_others(package):
    """The package's own modules count as one folder. Its `__init__.py` only hands names on."""

    def folder_of(parts):
        return parts[1] if len(parts) > 1 and PROJECT.joinpath(*parts[:2]).is_dir() else "."

    needs = collections.defaultdict(set)
    for file in set(sources(package)) - {PROJECT / package / "__init__.py"}:
        own = folder_of(file.relative_to(PROJECT).parts)
        needs[own] |= {folder_of(name) for name in imports_of(file) if name[0] == package} - {own}
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 1  # it raises on a loop


def test_only_othellos_own_folder_and_its_released_classes_import_othello():
    files = [file for file in sources("dtsearch_env") if any(name[0] == "othello" for name in imports_of(file))]
    others = {str(file.relative_to(PROJECT)) for file in files if file.parent.name != "othello"}
    assert others == {"dtsearch_env/game/env.py", "dtsearch_env/meta/game_env.py"}


def test_the_lowest_constraints_are_the_declared_bounds():
    extras = METADATA["optional-dependencies"]
    declared = {bound.replace(">=", "==") for bound in METADATA["dependencies"] + extras["train"] + extras["cluster"]}
    assert set(re.findall(r"^\w.*", (PROJECT / "constraints-lowest.txt").read_text(), re.MULTILINE)) == declared


def requirements_in(file):
    return [line for line in (PROJECT / file).read_text().splitlines() if line and not line.startswith("#")]


@pytest.mark.parametrize("lock", ["constraints-locked.txt", "requirements-tools.txt"])
def test_a_lock_is_plain_pins_that_meet_all_that_is_declared(lock):
    lines = requirements_in(lock)
    assert [line for line in lines if not re.fullmatch(r"[\w-]+==[\w.]+( ; [^/@]*)?", line)] == []
    groups = [*METADATA["optional-dependencies"].values(), PYPROJECT["dependency-groups"]["setup"]]
    groups += [METADATA["dependencies"], PYPROJECT["build-system"]["requires"], requirements_in("constraints.txt")]
    groups = [PYPROJECT["dependency-groups"]["tools"]] if "tools" in lock else groups
    for wanted in (Requirement(text) for group in groups for text in group):
        name = canonicalize_name(wanted.name)
        versions = [line.split()[0].removeprefix(f"{name}==") for line in lines if line.startswith(f"{name}==")]
        assert name == "dtsearch" or any(map(wanted.specifier.contains, versions)), f"{wanted}: run `make lock`"


def test_the_citation_names_this_version():
    assert f"\nversion: {METADATA['version']}\n" in (PROJECT / "CITATION.cff").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = PYTHON_BLOCK.findall(page.read_text())
    assert blocks
    exec(compile("\n".join(blocks), page.name, "exec"), {"__name__": "__main__"})
