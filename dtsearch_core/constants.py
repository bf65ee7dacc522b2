"""The constants of a player that `dtsearch tune` finds, and the file that holds them for each budget."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dtsearch_core.errors import InputError, StorageError
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays

FORMAT_VERSION = 1
LEVEL = "level"  # the constant that says how much a player spends, if it has a say in that


class Constant(NamedTuple):
    """Where tuning starts (a number, or a tuple of them), how far it perturbs that, and the values that are allowed."""

    start: Any
    step: float
    low: float = -50.0
    high: float = 50.0


Table = Mapping[str, Constant]
Values = dict[str, Any]


def starts_of(table: Table) -> Values:
    return {name: np.array(constant.start, float) for name, constant in table.items()}


def record_type(table: Table) -> np.dtype:
    """For a kernel to read them from."""
    return np.dtype([(name, float, np.shape(constant.start)) for name, constant in table.items()])


@dataclass(frozen=True, eq=False)
class TunedConstants:
    """Each of `values` has a row for each of `budgets`, which are nodes a move, and rise."""

    player: str
    budgets: np.ndarray
    values: Values

    @classmethod
    def of(cls, player: str, rows: Mapping[float, Values]) -> "TunedConstants":
        values = {name: np.array([row[name] for row in rows.values()]) for name in next(iter(rows.values()))}
        return cls(player, np.array(list(rows), float), values)

    @classmethod
    def load(cls, path: Any, player: str, table: Table) -> "TunedConstants":
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"constants must be a file from `dtsearch tune --part {player}`, got {path!r}")
        if not os.path.isfile(path := os.path.expanduser(path)):
            raise InputError(f"there is no file {path}; `dtsearch tune --part {player}` makes one")
        stored = StoredArrays(path, file_kind(player), FORMAT_VERSION)
        budgets = stored.array("budgets", float, (None,))
        if not len(budgets) or (np.diff(budgets, prepend=0) <= 0).any():
            raise StorageError(f"{path}: expected budgets that are above 0 and rise, found {budgets.tolist()}")
        values = {name: stored.array(name, float, (len(budgets), *np.shape(table[name].start))) for name in table}
        for name, (_, _, low, high) in table.items():
            if values[name].min() < low or values[name].max() > high:
                raise StorageError(f"{path}: expected {name!r} from {low:g} to {high:g}, found {values[name].tolist()}")
        return cls(player, budgets, values)

    def save(self, path: StrPath, about: Mapping[str, Any]) -> None:
        save_arrays(path, file_kind(self.player), FORMAT_VERSION, {"budgets": self.budgets, **self.values}, about)

    def at(self, nodes: float) -> Values:
        """Interpolated in the logarithm of the nodes a move. Past the first or the last budget, its own hold."""
        weights = [np.interp(np.log(nodes), np.log(self.budgets), row) for row in np.eye(len(self.budgets))]
        return {name: np.tensordot(weights, rows, 1) for name, rows in self.values.items()}


def file_kind(player: str) -> str:
    return f"{player} constants"
