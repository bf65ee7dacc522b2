"""`SlotPolicy`: a policy for MaskablePPO whose actor is one scorer, shared by all slots. Importing it loads torch."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import nn

from dtsearch_core.errors import InputError
from dtsearch_env import Layout
from dtsearch_env.meta.features import GLOBALS


class ScorerModule(nn.Module):
    """A `Scorer` with ReLU units, in torch, over inputs that it standardises."""

    centre: torch.Tensor
    scale: torch.Tensor

    def __init__(self, inputs: int, units: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(inputs))
        self.register_buffer("scale", torch.ones(inputs))
        self.direct, self.hidden = nn.Linear(inputs, 1), nn.Linear(inputs, units)
        self.output = nn.Linear(units, 1, bias=False)
        for parameter in (*self.direct.parameters(), self.output.weight):
            nn.init.zeros_(parameter)

    def standardise(self, inputs: torch.Tensor, least_deviation: float = 0.0) -> None:
        """Take the scale from a sample. An input that does not vary in it is ignored."""
        deviations = inputs.std(0)
        self.centre.copy_(inputs.mean(0))
        self.scale.copy_(torch.where(deviations > 1e-4, 1 / deviations.clamp(min=least_deviation), 0))

    def first_layer(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The weights and biases of every unit, the linear one first, for inputs as they come."""
        weights = torch.cat([self.direct.weight, self.hidden.weight]) * self.scale
        return weights, torch.cat([self.direct.bias, self.hidden.bias]) - weights @ self.centre

    def combine(self, sums: torch.Tensor) -> torch.Tensor:
        return sums[..., 0] + self.output(sums[..., 1:].relu())[..., 0]

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.combine(nn.functional.linear(inputs, *self.first_layer()))

    @torch.no_grad()
    def export(self) -> tuple[np.ndarray, np.ndarray]:
        """A `Scorer`'s `weights` and `outputs`."""
        weights, biases = self.first_layer()
        return torch.cat([biases[None], weights.T]).numpy(), torch.cat([torch.ones(1), self.output.weight[0]]).numpy()


def split(layout: Layout, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The features that all slots share, and the slots' rows."""
    shared = torch.cat([observations[:, :GLOBALS], observations[:, layout.slots_end :]], 1)
    return shared, observations[:, GLOBALS : layout.slots_end].unflatten(1, (layout.slots, -1))


class SlotNetworks(nn.Module):
    """The actor's logits are 0 for stopping and the scorer's for the slots. The critic pools over the slots."""

    def __init__(self, layout: Layout, units: int) -> None:
        super().__init__()
        self.layout, columns = layout, len(layout.slot_features)
        shared = GLOBALS + len(layout.game_features)
        self.actor, self.critic = ScorerModule(shared + columns, units), ScorerModule(shared + 2 * columns, 2 * units)

    def standardise(self, observations: torch.Tensor) -> None:
        shared, rows = split(self.layout, observations)
        inputs = torch.cat([shared[:, None].expand(-1, self.layout.slots, -1), rows], 2)
        least = 0.1 if self.layout.game else 0.0  # a sample covers only the start of a game
        self.actor.standardise(inputs[rows[..., 0] > 0], least)
        self.critic.standardise(self._pooled(observations), least)

    def _pooled(self, observations: torch.Tensor) -> torch.Tensor:
        shared, rows = split(self.layout, observations)
        return torch.cat([shared, rows.amax(1), rows.mean(1)], 1)

    def forward_actor(self, observations: torch.Tensor) -> torch.Tensor:
        shared, rows = split(self.layout, observations)
        weights, biases = self.actor.first_layer()
        common = nn.functional.linear(shared, weights[:, : shared.shape[1]], biases)
        scores = self.actor.combine(rows @ weights[:, shared.shape[1] :].T + common[:, None])
        return nn.functional.pad(scores, (1, 0))

    def forward_critic(self, observations: torch.Tensor) -> torch.Tensor:
        return self.critic(self._pooled(observations))[:, None]

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)


class SlotPolicy(MaskableActorCriticPolicy):
    """Use it as `MaskablePPO(SlotPolicy, env, policy_kwargs={"layout": Layout.of(env)})`."""

    def __init__(self, *args: Any, layout: Layout | None = None, units: int = 16, **kwargs: Any) -> None:
        self._shape: dict[str, Any] = {"layout": layout or Layout(), "units": units}
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Any) -> None:
        if (found := self.observation_space.shape) != (expected := (self._shape["layout"].size,)):
            raise InputError(f"expected observations of shape {expected}, found {found}; give the environment's layout")
        self.mlp_extractor: Any = SlotNetworks(**self._shape)
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        self.optimizer = self.optimizer_class(self.parameters(), **self.optimizer_kwargs | {"lr": lr_schedule(1)})

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._shape
