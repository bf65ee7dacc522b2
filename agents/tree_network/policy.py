"""`TreeNetworkPolicy`: the tree network as a policy for MaskablePPO. Importing it loads torch."""

import math
from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from agents.sb3.spaces import layout_of
from agents.tree_network.module import NO_GAIN, Forest, Outputs, TreeModule, greatest
from agents.tree_network.network import MESSAGE, SIZE, STAGE, STOP_TERMS, TreeNetwork, input_columns
from agents.tree_network.passes import GAP_HALF, LATE_STAGES, LEAD_SCALE
from dtsearch_core.errors import InputError
from dtsearch_env import TreeLayout
from dtsearch_env.meta.features import COUNT_RANGE
from dtsearch_env.search.voc import LOG_RANGE, NEGLIGIBLE

_CRITIC_UNITS, _FIRST_SHARPNESS = 64, 3.0


class _AsItIs(BaseFeaturesExtractor):
    def __init__(self, space: Any) -> None:
        super().__init__(space, features_dim=1)

    def forward(self, observations: dict[str, Tensor]) -> dict[str, Tensor]:
        return observations


class _Networks(nn.Module):
    """The logits rank nodes by their gains, and moves by their means.

    The top node's is above the top move's just if the network's price is above the cost. The critic reads the root's
    message and the global features.
    """

    def __init__(self, layout: TreeLayout, reads_belief: bool) -> None:
        super().__init__()
        self.layout, self._columns = layout, input_columns(layout, reads_belief)
        self.tree = TreeModule()
        self.stop = nn.Parameter(torch.tensor([float(term == "log_gain") for term in STOP_TERMS]))
        self.log_sharpness = nn.Parameter(torch.tensor(math.log(_FIRST_SHARPNESS)))
        inputs = MESSAGE + len(layout.global_features)
        self.critic = nn.Sequential(nn.Linear(inputs, _CRITIC_UNITS), nn.Tanh(), nn.Linear(_CRITIC_UNITS, 1))

    def forward(self, observations: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        shared, parents = observations["globals"], observations["parents"].long().numpy()
        batch, rows = np.nonzero((parents >= 0) | (np.arange(parents.shape[1]) == 0))
        above = np.where(rows > 0, np.arange(len(rows)) - rows + parents[batch, rows], -1)
        forest = Forest(observations["nodes"].numpy()[batch, rows][:, self._columns], above)
        outputs, count = self.tree(forest), len(shared)
        trees, places = torch.from_numpy(batch[forest.order]), torch.from_numpy(rows[forest.order])
        moves = slice(count, count + forest.sizes[1])

        top_gains = greatest(outputs.own, trees, count, NO_GAIN)
        top_chances = greatest(outputs.log_chances, trees[moves], count)
        cost = torch.expm1(LOG_RANGE * shared[:, self.layout.global_features.index("cost")]) * NEGLIGIBLE
        prices = self._stop_terms(forest, outputs, top_gains, top_chances) @ self.stop
        margins = (prices - cost.clamp(min=NEGLIGIBLE**2).log()).masked_fill(top_gains <= NO_GAIN, NO_GAIN)
        logits = shared.new_full((count, 2 * self.layout.max_nodes + 1), NO_GAIN)
        logits[trees[count:], places[count:]] = (outputs.own + (margins - top_gains)[trees])[count:]
        logits[trees[moves], self.layout.play(places[moves])] = outputs.log_chances - top_chances[trees[moves]]
        return logits * self.log_sharpness.exp(), self.critic(torch.cat([outputs.root_messages.detach(), shared], 1))

    def _stop_terms(self, forest: Forest, outputs: Outputs, top_gains: Tensor, top_chances: Tensor) -> Tensor:
        """As `passes.stop_terms`."""
        count, trees = forest.sizes[0], forest.parents[1]
        means, roots = greatest(outputs.means, trees, count), forest.inputs[:count]
        errors = greatest(outputs.log_errors.masked_fill(outputs.means < means[trees], NO_GAIN), trees, count)
        terms = {
            "bias": torch.ones(count),
            "log_gain": top_gains,
            "promise": outputs.below[:count],
            "log_size": roots[:, SIZE] * COUNT_RANGE,
            "stage": roots[:, STAGE],
            "lateness": (1 - roots[:, STAGE] / LATE_STAGES).relu(),
            "indecision": 1 - top_chances.exp(),
            "log_error": errors,
            "lopsidedness": nn.functional.softsign(means / (LEAD_SCALE * GAP_HALF)).abs(),
        }
        return torch.stack([terms[name] for name in STOP_TERMS], 1)

    def forward_actor(self, observations: dict[str, Tensor]) -> Tensor:
        return self.forward(observations)[0]

    def forward_critic(self, observations: dict[str, Tensor]) -> Tensor:
        return self.forward(observations)[1]


class TreeNetworkPolicy(MaskableActorCriticPolicy):
    """Use it as `MaskablePPO(TreeNetworkPolicy, env, gamma=1, device="cpu")`, on either Search id.

    It corrects the belief if the observation has that group, and else the paper's backup. It reads no analytic feature
    and no state. It never takes action 0, but names its move.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["features_extractor_class"] = _AsItIs
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Any) -> None:
        if not isinstance(layout := layout_of(self), TreeLayout):
            raise InputError("TreeNetworkPolicy needs the observations of OthelloSearch-v0 or GameSearch-v0")
        self._reads_belief = "belief" in layout.groups
        self.mlp_extractor: Any = _Networks(layout, self._reads_belief)
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        self.optimizer = self.optimizer_class(self.parameters(), **self.optimizer_kwargs | {"lr": lr_schedule(1)})

    def start_from(self, network: TreeNetwork) -> None:
        """Take the actor's weights from a trained network, such as `agents.LearnedSearch().network`."""
        if network.reads_belief != self._reads_belief:
            needs = "with" if network.reads_belief else "without"
            raise InputError(f"this network is for an observation {needs} the group 'belief'")
        self.mlp_extractor.tree.take(network.weights)
        self.mlp_extractor.stop.data.copy_(torch.tensor(network.weights["stop"]))
