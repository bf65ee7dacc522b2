"""Pickling work for other processes, with whatever a user defined in a notebook or a script."""

import io
import sys
import types
from typing import Any

import cloudpickle

from dtsearch_core.errors import InputError
from dtsearch_core.user_code import FILES_LOADED, load_module


def pack(thing: Any) -> bytes:
    try:
        _Packer(payload := io.BytesIO()).dump(thing)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"the work cannot be sent to other processes: {error}. Use one job, or name your class by a spec such as "
            "my_file.py:MyClass, so that each worker makes its own"
        ) from error
    return payload.getvalue()


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | types.FunctionType) and (file := _file_to_load(thing)):
            return _named_in, (file, thing.__name__)
        if hasattr(type(thing), "get_vec_normalize_env"):  # a Stable-Baselines3 model
            from agents.sb3.as_trained import detached

            return object.__new__, (type(thing),), vars(detached(thing))
        return super().reducer_override(thing)


def _file_to_load(thing: Any) -> str | None:
    """The file of a class or function that a spec loaded by its path, where a worker's `import` would not look."""
    is_named = getattr(sys.modules.get(thing.__module__), thing.__name__, None) is thing
    return FILES_LOADED.get(thing.__module__) if is_named else None


def _named_in(file: str, name: str) -> Any:
    return getattr(load_module(file), name)
