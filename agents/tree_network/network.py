"""`TreeNetwork`: the weights of a tree network, what it was trained on, and its file."""

import dataclasses
import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, StorageError, check_choice, check_flag, check_number
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env import TreeLayout
from dtsearch_env.growth.q_model import ORDERINGS, Q_MODELS
from dtsearch_env.growth.search_model import BACKUPS
from dtsearch_env.search.parts import record_of
from dtsearch_env.whole_tree.features import LOCAL

FILE_KIND, FORMAT_VERSION = "tree model", 1

# What it reads of a node. The last two are the belief's, or else the paper's value and a constant.
INPUT_NAMES = (*LOCAL, "value", "doubt")
EXPANDABLE, SOLVED, IS_CHANCE, TURN, PROBABILITY, STAGE, SIZE, LEAF_VALUE, UNSEEN_VALUE, VALUE, DOUBT = map(
    INPUT_NAMES.index,
    (
        *("expandable", "solved", "is_chance", "turn", "probability", "stage", "size"),
        *("own_leaf_value", "own_unseen_value", "value", "doubt"),
    ),
)
INPUTS = len(INPUT_NAMES)

MESSAGE, CONTEXT, RATING = 32, 24, 8  # the lengths of what a node sends up and down, and of a root move's outputs
SUMMARY, STANDING = 8, 4  # how many numbers sum up a node's children, and place a child among its siblings
UP_UNITS, DOWN_UNITS, MOVE_UNITS = 64, 32, 32
UP_INPUTS, DOWN_INPUTS, MOVE_INPUTS = INPUTS + SUMMARY + MESSAGE, MESSAGE + STANDING + CONTEXT, 2 * MESSAGE + STANDING
LAYERS = {
    "up": (UP_INPUTS, UP_UNITS, MESSAGE),
    "move": (MOVE_INPUTS, MOVE_UNITS, RATING),
    "down": (DOWN_INPUTS, DOWN_UNITS, CONTEXT),
}
SILENT = {"up": 4, "move": 2, "down": 3}  # how many of the first outputs have a meaning, and so start at zero
OUTPUT_LIMIT, TEMPERATURE = 8.0, 1.0
STEP, OWN, BELOW = range(3)  # in a context: three parts of the logarithm of a gain
SHIFT, LOG_ERROR = range(2)  # in a rating
STOP_TERMS = ("bias", "log_gain", "promise", "log_size", "stage", "lateness", "indecision", "log_error", "lopsidedness")

SHAPES = {
    f"{layer}_{part}": shape
    for layer, (inputs, units, outputs) in LAYERS.items()
    for part, shape in {
        "hidden_weights": (inputs, units),
        "hidden_biases": (units,),
        "output_weights": (units, outputs),
        "output_biases": (outputs,),
    }.items()
} | {"stop": (len(STOP_TERMS),), "temperature": (1,), "slack": (1,)}
NETWORK = np.dtype([*((name, np.float32, shape) for name, shape in SHAPES.items()), ("reads_belief", np.int64)])
EXHAUSTIVE = 1e4  # a slack with which every node is scored
_LARGEST = 1e4


def input_columns(layout: TreeLayout, reads_belief: bool) -> list[int]:
    """Where each input lies in a row of the observation."""
    last = ("belief_own_value", "doubt") if reads_belief else ("own_value", "present")
    return [layout.node_features.index(name) for name in (*LOCAL, *last)]


def is_network_file(path: StrPath) -> bool:
    """Whether a file says that it holds a tree network, in any version of the format."""
    try:
        StoredArrays(path, FILE_KIND, sys.maxsize)
    except StorageError:
        return False
    return True


@dataclasses.dataclass(frozen=True, eq=False)
class TreeNetwork:
    """A trained tree network, as plain arrays.

    Attributes:
        weights: a float32 array for each of `SHAPES`. Beside the layers, `stop` weighs `STOP_TERMS` into the logarithm
            of the highest cost at which to go on. `temperature` softens the choice among root moves, in tree units. A
            subtree is passed over if its predicted best log gain is more than `slack` below one that was found.
        reads_belief: whether it corrects the environment's backup, or the paper's from raw features alone.
        backup, ordering, q, costs, game: what it was trained on. `costs` is a range, and `game` a name.
    """

    weights: Mapping[str, np.ndarray]
    reads_belief: bool
    backup: str
    ordering: str
    q: str
    costs: tuple[float, float]
    game: str = "othello"

    def __post_init__(self) -> None:
        check_flag("reads_belief", self.reads_belief)
        for name, allowed in {"backup": BACKUPS, "ordering": ORDERINGS, "q": Q_MODELS}.items():
            check_choice(name, getattr(self, name), allowed)
        for name, shape in SHAPES.items():
            if (found := getattr(self.weights.get(name), "shape", None)) != shape:
                raise InputError(f"expected {name!r} of shape {shape}, found {found}")
            if (largest := np.abs(self.weights[name]).max()) > _LARGEST:
                raise InputError(f"expected {name!r} within ±{_LARGEST:,.0f}, found {largest:g}")
        check_number("temperature", float(self.weights["temperature"][0]), 0.01, 100)

    def record(self) -> np.ndarray:
        """An array of one `NETWORK`, as kernels take it."""
        return record_of(NETWORK, {**self.weights, "reads_belief": self.reads_belief})

    def save(self, path: StrPath, about: Mapping[str, Any] | None = None) -> None:
        save_arrays(path, FILE_KIND, FORMAT_VERSION, self.arrays(), {**self.header(), "training": about})

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: np.asarray(self.weights[name], np.float32) for name in SHAPES}

    def header(self) -> dict[str, Any]:
        return {"inputs": INPUT_NAMES} | {name: value for name, value in vars(self).items() if name != "weights"}

    @classmethod
    def load(cls, path: StrPath) -> "TreeNetwork":
        stored = StoredArrays(path, FILE_KIND, FORMAT_VERSION)
        return cls.restore(stored, stored.about)

    @classmethod
    def restore(cls, stored: StoredArrays, header: Mapping[str, Any]) -> "TreeNetwork":
        """From what `arrays` and `header` gave."""
        weights = {name: stored.array(name, np.float32, shape) for name, shape in SHAPES.items()}
        try:
            if tuple(header["inputs"]) != INPUT_NAMES:
                expected, found = ", ".join(INPUT_NAMES), ", ".join(map(str, header["inputs"]))
                raise InputError(f"expected a model of the inputs {expected}; found one of {found}")
            low, high = (check_number("a cost", cost, 0, math.inf) for cost in header["costs"])
            if not 0 < low <= high:
                raise InputError(f"expected a range of costs above 0, found {low:g} to {high:g}")
            tree = (header[name] for name in ("reads_belief", "backup", "ordering", "q"))
            return cls(weights, *tree, costs=(low, high), game=str(header["game"]))  # type: ignore[misc]
        except InputError as error:
            raise StorageError(f"{stored.path}: {error}") from None
        except (KeyError, TypeError, ValueError) as error:
            raise StorageError(f"{stored.path}: expected a model's header, found a damaged one") from error
