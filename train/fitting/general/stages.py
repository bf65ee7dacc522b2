"""What is tuned, from which starting values, and for which search."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dtsearch_env.growth.constants import TERMS, Weights
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.loop import Search
from dtsearch_env.growth.priorities import ByVoc
from dtsearch_env.growth.q_model import with_caution
from dtsearch_env.growth.rules import Rules
from dtsearch_env.growth.search_model import SearchModel
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.search.voc import EXACT, log_scale


class Start(NamedTuple):
    """A constant's first value, or one for each direction; how far it is perturbed; and its first weights on traits."""

    value: Any
    step: float
    slopes: dict[str, float] = {}  # noqa: RUF012
    follows_traits: bool = True

    def weights(self) -> np.ndarray:
        weights = np.zeros((*np.shape(self.value), len(TERMS)))
        weights[...] = [self.slopes.get(term, 0.0) for term in TERMS]
        weights[..., 0] = self.value
        return weights


_CAUTION = {"caution": Start(-0.4, 0.15, {"contrast": 1.1}), "fading": Start(-0.15, 0.07, {"contrast": 0.3})}
# Those that Othello has start from its values.
_INFLUENCE = {
    "shrinking": Start(0.22, 0.04, {"width": -0.03}),
    "discount": Start(0.73, 0.05),
    "root_shift": Start(0.3, 0.35, {"width": -0.4, "contrast": 1.0}),
    "root_size": Start(0.0, 0.1),
    "root_slope": Start(0.73, 0.2),
    "root_best": Start(0.9, 0.3),
    "root_rival": Start(0.1, 0.15),
    "lead_slope": Start((1.9, 3.3), 0.6),
    "lead_shift": Start((0.0, 0.0), 0.5),
    "size": Start((-0.42, -0.21), 0.1),
    "parent_size": Start((0.0, 0.0), 0.1),
    "best": Start((-0.63, -0.25), 0.3),
    "spread_power": Start(0.75, 0.25),
    "leaf": Start((-0.15, -0.15), 0.35),
    "unseen": Start((0.75, -1.55), 0.45),
    "unseen_chance": Start((1.3, 0.85), 0.3),
    "unseen_size": Start((0.0, 0.0), 0.15),
    "draws": Start((-0.4, -0.4), 0.2),
    "implausibility": Start((0.0, 0.0), 0.2, follows_traits=False),
    "outcome_power": Start(0.5, 0.2, follows_traits=False),
    "outcome_shift": Start(0.0, 0.5, follows_traits=False),
    "roll": Start(-0.15, 0.5, follows_traits=False),
    "roll_power": Start(0.4, 0.2, follows_traits=False),
    "roll_size": Start(0.0, 0.2, follows_traits=False),
}
_BLEND = {
    "softness": Start(0.5, 0.2, {"noise": 1.0}),
    "mean_share": Start(0.07, 0.05, {"width": -0.02}),
    "mean_reach": Start(2.0, 0.8, follows_traits=False),
    "static_share": Start(0.2, 0.12, {"noise": 1.0}),
    "lift": Start(0.0, 0.06),
    "bar_slope": Start(1.0, 0.1, follows_traits=False),
}

# From constants, a game's rules, its `Calibration.model` and some falling costs: a search, and its bar at each cost.
Build = Callable[[dict[str, Any], Rules, np.ndarray, np.ndarray], tuple[Search, np.ndarray]]


def _cautious(q_model: np.ndarray, constants: dict[str, Any]) -> np.ndarray:
    """Every search has the q that is tuned for MGSS2, so that they can all act on one environment's tree."""
    return with_caution(q_model, constants["caution"], constants["fading"])


def _mgss2(
    constants: dict[str, Any], rules: Rules, q_model: np.ndarray, costs: np.ndarray
) -> tuple[Search, np.ndarray]:
    kind = TreeKind(rules, _cautious(q_model, constants), influence=NoInfluence())
    return Search(kind, ByVoc(EXACT, costs[-1]), FixedBar(0.0)), np.array([log_scale(cost) for cost in costs])


def _mgssx(backup: str, myopic: int | None) -> Build:
    def build(constants: dict[str, Any], rules: Rules, q_model: np.ndarray, costs: np.ndarray) -> Any:
        model = SearchModel.of(backup, constants)
        search = Search(model.kind(rules, _cautious(q_model, constants)), model.priority(myopic), FixedBar(0.0))
        return search, np.array([model.log_bar(cost, False) for cost in costs])

    return build


class Stage(NamedTuple):
    """It tunes `starts`, among the weights of `backup`, for the mean return at costs from 0.1 to `least_cost`."""

    backup: str
    starts: dict[str, Start]
    build: Build
    q: str
    least_cost: float
    share: float  # of the steps

    def starting_weights(self) -> Weights:
        return {name: start.weights() for name, start in self.starts.items()}

    def costs(self, has_strong_oracle: bool) -> np.ndarray:
        """Two to each factor of three. A weak oracle cannot judge the long searches of the lowest costs."""
        least = self.least_cost if has_strong_oracle else max(self.least_cost, 0.001)
        return np.geomspace(0.1, least, 1 + round(4 * math.log10(0.1 / least)))


_POLICY_MYOPIC = 128  # the policy always heeds VOC, but in larger trees that takes long and changes little
STAGES = {
    "mgss2": Stage("paper", _CAUTION, _mgss2, "paper", 0.001, 0.15),
    "policy": Stage("paper", _INFLUENCE, _mgssx("paper", _POLICY_MYOPIC), "paper", 0.001, 0.6),
    "player": Stage("blended", _INFLUENCE | _BLEND, _mgssx("blended", None), "rich", 0.0003, 1.0),
}
