"""`SearchModel`: a backup, with the constants of influence and of stopping that go with it. `mgssx` searches by one."""

import dataclasses
import functools
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, StorageError, check_choice
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env.backups.blended import BlendedBackup
from dtsearch_env.backups.fitted import FOR_GAMES, NETWORK, FittedBackup
from dtsearch_env.backups.paper import PaperBackup
from dtsearch_env.growth.bursts import USUAL_BURST, Bursts
from dtsearch_env.growth.constants import constants_for
from dtsearch_env.growth.kind import Influence, TreeKind
from dtsearch_env.growth.loop import Growth, Search
from dtsearch_env.growth.priorities import ByInfluence, ByInfluenceAndVoc
from dtsearch_env.growth.rules import Rules
from dtsearch_env.growth.stopping import MARKUP, STANDARD_MARKUP, FixedBar, WinningBar
from dtsearch_env.search.influence import GENERAL_FIELDS, INFLUENCE
from dtsearch_env.search.parts import Part, record_of

FILE_KIND, FORMAT_VERSION = "search model", 1
SHIPPED_FILE = Path(__file__).parents[1] / "data" / "search.npz"
BACKUPS = ("fitted", "blended", "paper")
REFERENCE_COST = 0.0003
DEFAULT_MYOPIC = 32
_LARGEST = 50

# The logarithm of the bar at REFERENCE_COST, for each goal, and its slope in that of the cost.
_BARS = np.dtype([("win_bar", float), ("discs_bar", float), ("bar_slope", float)])
_STANDARD_BARS = {"win_bar": math.log(REFERENCE_COST), "discs_bar": math.log(REFERENCE_COST), "bar_slope": 1.0}
CONSTANTS = np.dtype(
    [(name, part[name]) for part in (NETWORK, INFLUENCE, MARKUP, _BARS) for name in part.names or ()], align=True
)
STORED_FIELDS = [name for name in CONSTANTS.names or () if name not in (*dict(GENERAL_FIELDS), *FOR_GAMES)]


@dataclasses.dataclass(frozen=True, eq=False)
class SearchModel:
    """`constants` is an array of one `CONSTANTS`. By default VOC has a say in trees of up to `myopic` nodes."""

    name: str
    backup: Part
    constants: np.ndarray
    myopic: int = 0
    ranks_root: bool = False
    shares: bool = False  # transpositions
    burst: int = 1

    @classmethod
    def fitted(cls, constants: np.ndarray) -> "SearchModel":
        return cls("fitted", FittedBackup(constants), constants, ranks_root=True)

    @classmethod
    def of(cls, backup: str, constants: dict[str, Any]) -> "SearchModel":
        """With the blended backup or the paper's, from what `constants_for` gives."""
        part = BlendedBackup(constants) if backup == "blended" else PaperBackup(constants["shrinking"])
        record = record_of(CONSTANTS, {**STANDARD_MARKUP, **_STANDARD_BARS, **constants})
        return cls(backup, part, record, DEFAULT_MYOPIC)

    @classmethod
    def choose(cls, backup: str | None, file: Any, can_be_fitted: bool, q_model: np.ndarray) -> "SearchModel":
        """What the options `backup` and `model` name. With neither, the best that the kind of tree allows."""
        if not isinstance(file, str | os.PathLike | None):
            raise InputError(f"model must be a file from `dtsearch tune`, got {file!r}")
        if backup is None:
            backup = "fitted" if can_be_fitted or file is not None else "blended"
        if check_choice("backup", backup, BACKUPS) != "fitted":
            if file is not None:
                raise InputError(f"model is for backup=fitted, not {backup}")
            return cls.of(backup, constants_for(q_model, backup))
        if not can_be_fitted:
            raise InputError(
                "the fitted backup needs Othello with plausible ordering, the rich q, the shipped evaluator and "
                "calibration, and no myopic; for anything else use backup=blended"
            )
        return cls.fitted(shipped_constants() if file is None else load_constants(os.path.expanduser(file)))

    def thrifty(self, share: bool = True, burst: int = USUAL_BURST, prove: bool = False) -> "SearchModel":
        """A fitted model that may share transpositions, grow in bursts, and take one proven win as a solution."""
        if self.name != "fitted":
            raise InputError(f"share, burst and prove are for backup=fitted, not {self.name}")
        constants = self.constants.copy()
        constants["proves_wins"] = prove
        return dataclasses.replace(self.fitted(constants), shares=share, burst=burst)

    def growth(self) -> Growth:
        return Bursts(self.burst, self.shares) if self.shares or self.burst > 1 else Growth()

    def kind(self, rules: Rules, q_model: np.ndarray) -> TreeKind:
        return TreeKind(rules, q_model, self.backup, Influence(self.constants), self.ranks_root)

    def log_bar(self, cost: float, to_win: bool) -> float:
        """For a cost in tree units."""
        bars, log_cost = self.constants[0], math.log(cost / REFERENCE_COST) if cost else -math.inf
        return float(bars["win_bar" if to_win else "discs_bar"] + bars["bar_slope"] * log_cost)

    def priority(self, myopic: int | None = None) -> Part:
        myopic = self.myopic if myopic is None else myopic
        return ByInfluenceAndVoc(record_of(INFLUENCE, self.constants), myopic) if myopic else ByInfluence()

    def search(self, kind: TreeKind, cost: float, to_win: bool, myopic: int | None = None) -> Search:
        """For a cost in the game's units."""
        level = self.log_bar(cost / kind.unit, to_win)
        stopping = WinningBar(level, self.constants) if to_win else FixedBar(level)
        return Search(kind, self.priority(myopic), stopping, self.growth())


def save_constants(path: StrPath, constants: np.ndarray, about: dict[str, Any]) -> None:
    save_arrays(path, FILE_KIND, FORMAT_VERSION, {name: constants[name][0].ravel() for name in STORED_FIELDS}, about)


def load_constants(path: StrPath) -> np.ndarray:
    stored, constants = StoredArrays(path, FILE_KIND, FORMAT_VERSION), np.zeros(1, CONSTANTS)
    for name in STORED_FIELDS:
        values = stored.array(name, CONSTANTS[name].base, (constants[name].size,))
        if np.abs(values).max() > _LARGEST:
            raise StorageError(f"{path}: expected {name!r} within ±{_LARGEST:,}, found {np.abs(values).max():g}")
        constants[name] = values.reshape(CONSTANTS[name].shape)
    for name in ("discount", "bar_slope"):
        if not 0 < constants[name][0] <= 4:
            raise StorageError(f"{path}: expected {name!r} above 0 and at most 4, found {constants[name][0]:g}")
    return constants


@functools.cache
def shipped_constants() -> np.ndarray:
    return load_constants(SHIPPED_FILE)
