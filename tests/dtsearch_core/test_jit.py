"""The cache of compiled code, and bounds checking, on toy kernels that join the `othello` package for a test."""

import importlib
import os
import pkgutil
import subprocess
import sys
import types
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import othello
from dtsearch_core.jit import cache
from tests.test_project import LAYERS

TOYS = {
    "toy_constants": "STEP = 1\n",
    "toy_callee": """
from dtsearch_core.jit import kernel
from othello.toy_constants import (
    STEP,
)

@kernel
def step(number):
    return number + STEP
""",
    "toy_caller": """
from dtsearch_core.jit import kernel
from othello.toy_callee import step

@kernel
def climb(number, steps):
    return number if steps == 0 else climb(step(number), steps - 1)
""",
    "toy_readers": """
import numpy as np
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.lanes import load_lanes, union
from dtsearch_core.jit.machine import stack_array

@inline_kernel
def _item(array, index):
    return array[index]

@kernel
def plain(array, index):
    return _item(array, index)

@kernel
def stacked(array, index):
    return stack_array(8, np.uint64)[index]

@kernel
def four(array, index):
    return union(load_lanes(array, index - 3))
""",
}


@pytest.fixture
def toys(tmp_path):
    (tmp_path / "othello").mkdir()
    for name, text in TOYS.items():
        (tmp_path / "othello" / f"{name}.py").write_text(text)
    return tmp_path / "othello"


@pytest.fixture
def restart(toys, tmp_path, monkeypatch):
    """Imports the toys as a new process would, and gives the result and whether it had to be compiled."""
    monkeypatch.setattr(othello, "__path__", [*othello.__path__, str(toys)])
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        cache._source.cache_clear()
        cache.source_digest.cache_clear()
        for name in TOYS:
            sys.modules.pop(f"othello.{name}", None)

    def run():
        forget()
        climb = importlib.import_module("othello.toy_caller").climb
        return climb(0, 3), "compiled" if climb.stats.cache_misses else "loaded"

    yield run
    forget()


@pytest.fixture
def elsewhere(toys, tmp_path):
    """Runs a script in a process of its own, with the toys and their cache."""

    def run(script, **variables):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        result = subprocess.run(
            [sys.executable, "-c", f"import othello\nothello.__path__.append({str(toys)!r})\n{script}"],
            env=inherited | {"DTSEARCH_CACHE": str(tmp_path / "cache"), **variables},
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr
        return result

    return run


@pytest.mark.parametrize(
    ("name", "old", "new", "result"),
    [("toy_caller", "- 1", "- 3", 1), ("toy_callee", "+ STEP", "- STEP", -3), ("toy_constants", "1", "5", 15)],
)
def test_an_upgrade_of_any_file_behind_a_kernel_compiles_it_again(restart, toys, name, old, new, result):
    assert [restart(), restart()] == [(3, "compiled"), (3, "loaded")]
    (toys / f"{name}.py").write_text(TOYS[name].replace(old, new))
    assert [restart(), restart()] == [(result, "compiled"), (result, "loaded")]


@pytest.mark.parametrize("library", [numba, llvmlite, np], ids=lambda library: library.__name__)
def test_another_release_of_a_library_compiles_again(restart, monkeypatch, library):
    restart()
    monkeypatch.setattr(library, "__version__", f"{library.__version__}.1")
    assert restart() == (3, "compiled")


def test_another_cpu_compiles_again_and_a_compiling_process_says_so(elsewhere):
    script = "from othello.toy_caller import climb\nassert climb(0, 3) == 3"
    messages = [elsewhere(script, **cpu).stderr for cpu in ({}, {}, {"NUMBA_CPU_NAME": "generic"})]
    assert [message.count("compiling") for message in messages] == [1, 0, 1]


@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[:-100], lambda content: content[:999] + b"?!" + content[1001:]],
    ids=["emptied", "cut", "changed"],
)
def test_a_damaged_cache_is_rebuilt(restart, tmp_path, damage):
    restart()
    for file in tmp_path.glob("cache/compiled/*"):
        file.write_bytes(damage(file.read_bytes()))
    assert [restart(), restart()] == [(3, "compiled"), (3, "loaded")]


@pytest.mark.parametrize("folder", [None, Path(__file__, "under_a_file")])
def test_kernels_run_where_nothing_can_be_kept(restart, monkeypatch, folder):
    monkeypatch.setattr(cache, "cache_folder", lambda: folder)
    assert [restart(), restart()] == [(3, "compiled")] * 2


def test_eight_workers_start_at_once_on_a_cold_cache(elsewhere, tmp_path):
    script = """
import multiprocessing
from numba.core.registry import cpu_target
from othello.toy_caller import climb

def work():
    barrier.wait()
    assert climb(0, 3) == 3

cpu_target.target_context.refresh()  # Numba's own start-up, once for all
context = multiprocessing.get_context("fork")
barrier, workers = context.Barrier(8), [context.Process(target=work) for _ in range(8)]
[worker.start() for worker in workers]
[worker.join() for worker in workers]
print([worker.exitcode for worker in workers], climb(0, 3), sum(climb.stats.cache_misses.values()))
"""
    assert elsewhere(script).stdout == f"{[0] * 8} 3 0\n"
    assert len(list(tmp_path.glob("cache/compiled/*"))) == 2


def test_disabling_numbas_jit_acts_on_the_users_code_alone(elsewhere):
    script = "import numba\nprint(othello.perft(3), type(numba.njit(lambda: 0)).__name__)"
    assert elsewhere(script, NUMBA_DISABLE_JIT="1").stdout == "56 function\n"


def test_bounds_checking_catches_what_the_cached_code_let_pass(elsewhere):
    script = """
import numpy as np
from othello.toy_readers import four, plain, stacked

array = np.zeros(16, np.uint64)[:8]
for reader in (plain, stacked, four):
    reader(array, 7)
    try:
        reader(array, 8)
    except IndexError:
        print(reader.__name__)
"""
    assert elsewhere(script).stdout == ""
    assert elsewhere(script, NUMBA_BOUNDSCHECK="1").stdout.split() == ["plain", "stacked", "four"]


def project_kernels():
    for package in map(importlib.import_module, LAYERS):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if "kernel\n" in Path(found.module_finder.find_spec(found.name).origin).read_text():
                members = vars(importlib.import_module(found.name)).values()
                yield from (member for member in members if isinstance(member, Dispatcher))


def test_every_kernel_is_cached_under_the_source_of_all_that_it_calls():
    calls = 0
    for kernel in set(project_kernels()):
        assert isinstance(kernel._cache, cache.KernelCache), kernel
        function = kernel.py_func
        sources = cache.source_files(Path(function.__code__.co_filename))
        for used in map(function.__globals__.get, function.__code__.co_names):
            if isinstance(used, Dispatcher):
                calls += 1
                assert Path(used.py_func.__code__.co_filename) in sources, (kernel, used)
            elif isinstance(used, types.ModuleType) and used.__name__.partition(".")[0] in LAYERS:
                assert Path(used.__file__) in sources, (kernel, used)
    assert calls > 200
