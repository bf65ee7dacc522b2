"""What a run needs of a learner, and the helpers that keep a learner's state as plain arrays."""

from typing import Any, Protocol

import numpy as np
import torch

from agents.scorer import Scorer
from agents.tree_network.network import TreeNetwork
from dtsearch_core.storage import StoredArrays

Model = Scorer | TreeNetwork


class Learner(Protocol):
    def learn(self, round_number: int, rng: np.random.Generator) -> dict[str, float]:
        """Do one round, with no chance but `rng`'s. Returns figures to log."""

    def scorer(self) -> Model: ...

    def state(self) -> dict[str, np.ndarray]: ...

    def restore(self, stored: StoredArrays) -> None:
        """Go on from what `state` gave."""


def torch_state(module: torch.nn.Module, optimiser: Any) -> dict[str, np.ndarray]:
    arrays = {f"module.{name}": tensor.numpy() for name, tensor in module.state_dict().items()}
    for number, moments in optimiser.state_dict()["state"].items():
        arrays |= {f"adam.{number}.{name}": tensor.numpy() for name, tensor in moments.items()}
    return arrays


def restore_torch_state(module: torch.nn.Module, adam: Any, stored: StoredArrays) -> None:
    def tensor(name: str, shape: Any) -> torch.Tensor:
        return torch.tensor(stored.array(name, np.float32, tuple(shape))).reshape(shape)

    module.load_state_dict({name: tensor(f"module.{name}", old.shape) for name, old in module.state_dict().items()})
    moments = {
        number: {name: tensor(f"adam.{number}.{name}", parameter.shape) for name in ("exp_avg", "exp_avg_sq")}
        | {"step": tensor(f"adam.{number}.step", ())}
        for number, parameter in enumerate(module.parameters())
        if f"adam.{number}.step" in stored.arrays  # there are none before the first update
    }
    adam.load_state_dict(adam.state_dict() | {"state": moments})
