"""`Part`: a piece of a search that is passed in, such as its backup, its priority or its stopping rule."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numba import types

from dtsearch_core.jit.hooks import HookType
from dtsearch_env.search.tree import NODES

# Brings the path from a new leaf up to date, as far as a given ancestor.
UPDATE = HookType(types.none, NODES, types.int64, types.int64)
call_update = UPDATE.call
NO_CONSTANTS = np.dtype([("unused", np.int64)])


def record_of(dtype: np.dtype, values: Mapping[str, Any] | np.ndarray) -> np.ndarray:
    """An array of one record, from the like-named entries of a dict or of another record. The rest are zero."""
    record = np.zeros(1, dtype)
    for name in set(dtype.names or ()) & set(values if isinstance(values, Mapping) else values.dtype.names or ()):
        record[name] = values[name]
    return record


class Part:
    """A kernel, and the array of one record that it takes as its first argument."""

    hook_type: ClassVar[HookType]
    code: ClassVar[Any]

    def __init__(self, constants: np.ndarray | None = None) -> None:
        self.constants = np.zeros(1, NO_CONSTANTS) if constants is None else constants

    def hook(self) -> tuple[int, int]:
        """Good in this process, while this part is alive."""
        return self.hook_type.bind(type(self).code, self.constants)
