"""The cache of compiled kernels.

Numba's own cache misses a change in a callee's file, fails where it cannot write, and shares an index file between
processes. Here each compiled signature is one checksummed file, named for the source of its module and of every project
module that this imports.
"""

import contextlib
import functools
import hashlib
import multiprocessing
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

from dtsearch_core.storage import atomic_write, cache_folder

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from|import) ((?:othello|dtsearch|agents|train)[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def _source(path: Path) -> tuple[str, list[Path]]:
    """A module's text and the project files that it imports."""
    text = path.read_text(encoding="utf-8")
    imported = []
    for module, names in _IMPORT.findall(text):
        base = _ROOT.joinpath(*module.split("."))
        imported += [base.with_suffix(".py"), base / "__init__.py"]
        imported += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return text, [file for file in imported if file.is_file()]


def source_files(path: Path) -> list[Path]:
    """A module's file, and the project files that its top-level imports lead to."""
    reached = [path]
    for file in reached:
        reached += [other for other in dict.fromkeys(_source(file)[1]) if other not in reached]
    return reached


@functools.cache
def source_digest(path: Path) -> str:
    return hashlib.sha256("\0".join(_source(file)[0] for file in source_files(path)).encode()).hexdigest()


@functools.cache
def _announce_compiling() -> None:
    if multiprocessing.parent_process() is None and sys.stderr is not None:
        print("dtsearch: compiling for this machine, once; this can take a minute.", file=sys.stderr, flush=True)


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Read now: an upgrade on disk under a running process must not file its old code under the new digest.
        self._digest = source_digest(Path(function.__code__.co_filename))

    def _file(self, signature: Any, codegen: Any) -> Path | None:
        folder = cache_folder()
        releases = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = (numba.config.BOUNDSCHECK, numba.config.OPT)
        key = repr((self._digest, releases, settings, codegen.magic_tuple(), signature))  # that tuple names the CPU
        return folder and folder / "compiled" / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        file = self._file(signature, context.codegen())
        with contextlib.suppress(OSError):
            content = file.read_bytes() if file else b""
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return compiler.CompileResult._rebuild(context, *serialize.pickle.loads(payload))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        file = self._file(signature, result.codegen)
        if file is None or result.library.has_dynamic_globals:
            return
        payload = serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with atomic_write(file) as output:
                output.write(hashlib.sha256(payload).digest() + payload)
