"""`Scorer`: the small network that every trained meta-policy is, and its file."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, StorageError, check_choice, check_flag, check_integer, check_number
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import stack_array
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env import Layout
from dtsearch_env.core.arguments import DEFAULT_NODE_CAP
from dtsearch_env.growth.q_model import ORDERINGS, Q_MODELS
from dtsearch_env.meta.features import GLOBALS, MAX_BUDGET
from dtsearch_env.search.influence import MAX_RANKED
from dtsearch_env.search.voc import MAX_COST

FORMAT_VERSION = 2  # version 1 names no game, and is for Othello
MAX_UNITS = 256
BIAS = "bias"
_GREATEST_EXPONENT = 60.0
_FLAGS, _OPTIONS = ("raw", "game"), ("exponential", "ordering", "q", "budget")


def input_names(layout: Layout) -> tuple[str, ...]:
    """What a scorer sees of one slot, in the order of its weights' rows."""
    return BIAS, *layout.global_features, *layout.game_features, *layout.slot_features


_MOST_INPUTS = len(input_names(Layout(game=True)))
# A scorer as kernels take it, for one layout. The rows of `weights` are packed, `units` to each.
NETWORK = np.dtype(
    [
        *((name, np.int64) for name in ("units", "extras", "columns", "exponential")),
        ("outputs", np.float32, MAX_UNITS),
        ("weights", np.float32, _MOST_INPUTS * MAX_UNITS),
    ]
)


@dataclasses.dataclass(frozen=True, eq=False)
class Scorer:
    """Scores each slot from its row and the global features. The policy takes the top one, or stops if none is above 0.

    A score is a sum over units, weighted by `outputs`. Each unit is a linear function of the inputs: the first as it
    is, and the others through ReLU, or through exp if `exponential`. `weights` has a row for each of `input_names`.
    `ordering`, `q`, `budget`, the range of `costs` and the name of the `game` are those that it was trained on.
    """

    layout: Layout
    weights: np.ndarray
    outputs: np.ndarray
    exponential: bool = False
    ordering: str = "random"
    q: str = "paper"
    budget: int = 0
    costs: tuple[float, float] = (0.0, MAX_COST)
    game: str = "othello"

    def __post_init__(self) -> None:
        check_integer("slots", self.layout.slots, 1, MAX_RANKED)
        check_flag("exponential", self.exponential)
        check_choice("ordering", self.ordering, ORDERINGS)
        check_choice("q", self.q, Q_MODELS)
        check_integer("budget", self.budget, self.layout.game * 1, self.layout.game * MAX_BUDGET)
        if np.ndim(self.outputs) != 1 or not 1 <= len(self.outputs) <= MAX_UNITS:
            raise InputError(f"expected 1 to {MAX_UNITS} units, found {np.size(self.outputs):,}")
        if np.shape(self.weights) != (shape := (len(input_names(self.layout)), len(self.outputs))):
            raise InputError(f"expected weights of shape {shape}, found {np.shape(self.weights)}")

    @classmethod
    def from_terms(cls, layout: Layout, *terms: tuple[float, Mapping[str, float]], **options: Any) -> "Scorer":
        """From each unit's output weight and its weights by input name."""
        weights = [[unit.get(name, 0.0) for _, unit in terms] for name in input_names(layout)]
        return cls(layout, np.array(weights, np.float32), np.array([term[0] for term in terms], np.float32), **options)

    def network(self, layout: Layout, max_nodes: int = DEFAULT_NODE_CAP) -> np.ndarray:
        """An array of one `NETWORK`, for a layout that has all of this scorer's inputs and as many slots."""
        ours, theirs = input_names(self.layout), input_names(layout)
        if layout.slots != self.layout.slots or not set(ours) <= set(theirs):
            raise InputError(f"expected observations with {_describe(self.layout)}; found {_describe(layout)}")
        weights = np.zeros((len(theirs), len(self.outputs)), np.float32)
        weights[[theirs.index(name) for name in ours]] = self.weights
        weights[theirs.index("cap_used")] *= max_nodes / DEFAULT_NODE_CAP  # so that another cap changes no choice
        network, units = np.zeros(1, NETWORK), len(self.outputs)
        network[["units", "exponential"]] = units, self.exponential
        network[["extras", "columns"]] = len(layout.game_features), len(layout.slot_features)
        network["outputs"][0, :units], network["weights"][0, : weights.size] = self.outputs, weights.ravel()
        return network

    def save(self, path: StrPath, about: Mapping[str, Any] | None = None) -> None:
        save_arrays(path, "model", FORMAT_VERSION, self.arrays(), {**self.header(), "training": about})

    def arrays(self) -> dict[str, np.ndarray]:
        return {"weights": np.asarray(self.weights, np.float32), "outputs": np.asarray(self.outputs, np.float32)}

    def header(self) -> dict[str, Any]:
        options = {name: getattr(self, name) for name in (*_OPTIONS, "costs", "game")}
        return {"layout": dataclasses.asdict(self.layout), "inputs": input_names(self.layout), **options}

    @classmethod
    def load(cls, path: StrPath) -> "Scorer":
        stored = StoredArrays(path, "model", FORMAT_VERSION)
        return cls.restore(stored, stored.about)

    @classmethod
    def restore(cls, stored: StoredArrays, header: Mapping[str, Any]) -> "Scorer":
        """From what `arrays` and `header` gave."""
        outputs, weights = (
            stored.array("outputs", np.float32, (None,)),
            stored.array("weights", np.float32, (None, None)),
        )
        try:
            layout = Layout(header["layout"]["slots"], *(check_flag(name, header["layout"][name]) for name in _FLAGS))
            if tuple(header["inputs"]) != input_names(layout):
                expected, found = ", ".join(input_names(layout)), ", ".join(map(str, header["inputs"]))
                raise InputError(f"expected a model of the inputs {expected}; found one of {found}")
            low, high = (check_number("a cost", cost, 0, math.inf) for cost in header["costs"])
            options, game = {name: header[name] for name in _OPTIONS}, str(header.get("game", "othello"))
            return cls(layout, weights, outputs, **options, costs=(low, high), game=game)
        except InputError as error:
            raise StorageError(f"{stored.path}: {error}") from None
        except (KeyError, TypeError, ValueError) as error:
            raise StorageError(f"{stored.path}: expected a model's header, found a damaged one") from error


def _describe(layout: Layout) -> str:
    kind = "raw" if layout.raw else "analytic"
    return f"{layout.slots} slots of {kind} features{' and a game budget' * layout.game} (length {layout.size})"


@inline_kernel
def _add_inputs(network: np.record, row: int, inputs: np.ndarray, sums: np.ndarray) -> None:
    units = network.units
    for number in range(len(inputs)):
        value, line = inputs[number], network.weights[(row + number) * units : (row + number + 1) * units]
        for unit in range(len(line)):
            sums[unit] += value * line[unit]


@inline_kernel
def _score(network: np.record, sums: np.ndarray) -> float:
    score = network.outputs[0] * sums[0]
    for unit in range(1, network.units):
        active = math.exp(min(sums[unit], _GREATEST_EXPONENT)) if network.exponential else max(sums[unit], 0.0)
        score += network.outputs[unit] * active
    return score


@kernel
def top_slot(network: np.record, observation: np.ndarray) -> tuple[int, float]:
    """The action of the slot with the highest score, and that score. With no slot filled, 0 and minus infinity."""
    units, slots_end = network.units, len(observation) - network.extras
    shared, sums = stack_array(MAX_UNITS, np.float32), stack_array(MAX_UNITS, np.float32)
    for unit in range(units):
        shared[unit] = network.weights[unit]
    _add_inputs(network, 1, observation[:GLOBALS], shared)
    _add_inputs(network, 1 + GLOBALS, observation[slots_end:], shared)
    action, highest = 0, -np.inf
    for slot, start in enumerate(range(GLOBALS, slots_end, network.columns)):
        if observation[start]:  # the feature `present`
            for unit in range(units):
                sums[unit] = shared[unit]
            _add_inputs(network, 1 + GLOBALS + network.extras, observation[start : start + network.columns], sums)
            score = _score(network, sums)
            if score > highest:
                action, highest = slot + 1, score
    return action, highest


@kernel
def choose_actions(networks: np.ndarray, observations: np.ndarray, actions: np.ndarray) -> None:
    for row in range(len(actions)):
        action, score = top_slot(networks[0], observations[row])
        actions[row] = action if score > 0 else 0
