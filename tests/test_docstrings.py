"""An install has no docs/, so the docstrings must stand alone: each argument is explained, and each example runs."""

import doctest
import enum
import importlib
import inspect
import re

import gymnasium as gym
import pytest
from gymnasium.envs.registration import load_env_creator

from tests.conftest import PROJECT
from tests.interface import PACKAGES, find

SOURCES = {file: file.read_text() for package in PACKAGES for file in sorted((PROJECT / package).rglob("*.py"))}
# What the manual teaches, beside all that the packages export.
ALSO_PUBLIC = """
    dtsearch:BaselineCallback dtsearch.compare.report:Report dtsearch.compare.matching:MatchReport
    dtsearch_env.games.compiled:CompiledGame dtsearch_env.meta.layout:from_log_scale dtsearch_env.meta.view:NodeView
    dtsearch_env.vector.env:BatchVectorEnv dtsearch_env.vector.sb3:make_sb3_env othello.evaluator:Evaluator
    dtsearch_env.wrappers.vector:MaskInObservation dtsearch_env.wrappers.vector:NumericInfo
"""
NEVER_MADE_BY_USERS = {"Games", "MatchReport", "Player", "Positions", "Report", "TreeView"}


def module_name(file):
    return ".".join(file.relative_to(PROJECT).with_suffix("").parts).removesuffix(".__init__")


def exported_by(package):
    module = importlib.import_module(package)
    return [getattr(module, name) for name in module.__all__]


def is_ours(thing):
    return thing.__module__.partition(".")[0] in PACKAGES


def unexplained_arguments(function):
    """An argument is explained if it heads an entry of a list, or stands in backticks in a sentence."""
    text = re.sub(r"^>>> .*", "", inspect.getdoc(function) or "", flags=re.MULTILINE)
    names = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    return [name for name in names if not re.search(rf"`{name}`|^ +(\w+, )*\**{name}(, \w+)*: \S", text, re.MULTILINE)]


def callables_of(thing):
    """A function; or a class's constructor and its public methods, but for those that another library defines."""
    is_class = inspect.isclass(thing)
    if not (is_class and (issubclass(thing, enum.Enum | Exception) or thing.__name__ in NEVER_MADE_BY_USERS)):
        yield thing.__name__, thing
    foreign = [base for base in getattr(thing, "__mro__", ()) if not is_ours(base)]
    for name, method in inspect.getmembers(thing, inspect.isroutine) if is_class else ():
        if callable(method) and not name.startswith("_") and not any(hasattr(base, name) for base in foreign):
            yield f"{thing.__name__}.{name}", method


def faults_of(things):
    things = [thing for thing in things if callable(thing)]
    faults = {thing.__name__: "no docstring" for thing in things if not thing.__doc__}
    found = {name: unexplained_arguments(function) for thing in things for name, function in callables_of(thing)}
    return faults | {name: arguments for name, arguments in found.items() if arguments}


EXPORTING = {module_name(file) for file, text in SOURCES.items() if file.stem == "__init__" and "__all__" in text}


@pytest.mark.parametrize("package", sorted(EXPORTING - {"dtsearch_env.aec"}))  # which tests/tools checks
def test_what_a_package_exports_explains_its_arguments(package):
    assert faults_of(exported_by(package)) == {}


def test_the_environments_and_the_other_public_names_explain_their_arguments():
    import dtsearch_env  # noqa: F401

    entry_points = [str(spec.entry_point) for spec in gym.registry.values()]
    envs = [load_env_creator(name) for name in entry_points if name.startswith("dtsearch_env.")]
    assert len(envs) >= 6
    assert faults_of([*envs, *map(find, ALSO_PUBLIC.split())]) == {}


def test_an_argument_that_is_only_mentioned_or_only_used_in_an_example_is_unexplained():
    def search(board, depth, seed, cost, width, **options):
        """Search `board` to some depth.

        Args:
            cost, width: of the search.
            **options: for the game.

        >>> search(None, 1, seed=0)  # a `seed`
        """

    assert faults_of([search]) == {"search": ["depth", "seed"]}


def test_no_source_points_to_a_page_that_an_install_lacks():
    assert [file for file, text in SOURCES.items() if re.search(r"docs/[\w-]+\.md", text)] == []


@pytest.mark.parametrize("module", [module_name(file) for file, text in SOURCES.items() if ">>> " in text])
def test_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(importlib.import_module(module))
    assert results.attempted
    assert not results.failed
