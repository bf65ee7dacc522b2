"""The adapter that makes a meta-policy a player."""

import warnings
from typing import Any, Self

import numpy as np

from agents.base.player import Analysis, SearchPlayer, close_player, start_game
from agents.budget import BudgetedDecisions
from agents.episodes import EpisodeRunner
from agents.sb3.as_trained import is_model, training_options
from dtsearch_core.errors import InputError, check_choice
from dtsearch_core.seeds import Bits
from dtsearch_env.core.arguments import DEFAULT_COST
from dtsearch_env.core.settings import CostRange
from dtsearch_env.games.specs import make_game
from dtsearch_env.meta.env import GameMetaEnv
from dtsearch_env.meta.view import root_values
from dtsearch_env.positions.oracle import Oracle
from dtsearch_env.positions.sets import Decisions
from dtsearch_env.whole_tree.env import GameSearchEnv

_PLAYING_ENVS: dict[str, Any] = {
    **dict.fromkeys(("GameMeta-v0", "OthelloMeta-v0"), GameMetaEnv),
    **dict.fromkeys(("GameSearch-v0", "OthelloSearch-v0"), GameSearchEnv),
    "OthelloMetaGame-v0": BudgetedDecisions,
}


class MetaPlayer(SearchPlayer):
    """Any meta-policy as a player. Each move is one episode, and no oracle is consulted.

    Args:
        policy: an object with `predict`.
        **env_options: those of `GameMeta-v0`. With `env="GameSearch-v0"` or a `backup`, they are that id's. With
            `env="OthelloMetaGame-v0"`, a game's moves share one `budget`.

    An option that is not given is the policy's own. For one of ours, that is the cost or `env=` that it was made with.
    For a Stable-Baselines3 model it is its environment's. Any other policy may have a dict `env_options`.

    >>> from agents import StopAtOnce
    >>> MetaPlayer(StopAtOnce()).choose("f5").nodes  # only the three replies
    3
    """

    def __init__(self, policy: Any, **env_options: Any) -> None:
        own = training_options(policy) if is_model(policy) else getattr(policy, "env_options", {})
        self._attach(playing_env(merge_options(own, env_options)), policy)

    @classmethod
    def on(cls, env: Any, policy: Any) -> Self:
        """A player for a `policy` that was made with `env`, an environment from `playing_env`."""
        player = cls.__new__(cls)
        player._attach(env, policy)
        return player

    def _attach(self, env: Any, policy: Any) -> None:
        self._env, self._policy, self._runner = env, policy, EpisodeRunner(policy, env)
        self.game, self.cost, self.evaluator, self.kind = env.game, env.node_cost, env.evaluator, env.batch.options.kind

    def new_game(self) -> None:
        """Restore the budget, if there is one, and let the policy forget its last game."""
        start_game(self._env)
        start_game(self._policy)

    def close(self) -> None:
        """Close the policy, if it has a `close`."""
        close_player(self._policy)

    def nodes_made(self) -> np.ndarray:
        """The tree of the last search, in the order in which it was made."""
        return self._env.nodes_made()

    def rows_made(self) -> np.ndarray:
        """The states of those nodes, as `kind.rules` reads them."""
        return self._env.batch.states[0]

    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        info = self._runner.run(int(seed), {"state": state})
        values = root_values(self.kind, self.nodes_made(), self.rows_made())
        return Analysis(info["move"], info["nodes"], info["stop_reason"], values)


def playing_env(options: dict[str, Any]) -> Any:
    """An environment for a player's searches, which need no labels."""
    game = make_game(options.get("game", "othello"))
    unlabelled: dict[str, Any] = {"game": game, "reward": "belief", "positions": Decisions([], Oracle(game, "search"))}
    usual = "GameSearch-v0" if "backup" in options else "GameMeta-v0"
    kind = _PLAYING_ENVS[check_choice("env", options.get("env", usual), _PLAYING_ENVS)]
    return kind(**{name: value for name, value in options.items() if name != "env"} | unlabelled)


def merge_options(inherited: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A player's environment options: those given, and then those of the policy or its environment."""
    if not isinstance(inherited, dict):
        raise InputError(f"a policy's env_options must be a dict, got {type(inherited).__name__}")
    options = inherited | given
    if "game" in given and given["game"] is not inherited.get("game"):
        options["evaluator"], options["calibration"] = given.get("evaluator"), given.get("calibration")
    if isinstance(given.get("observation"), str):
        options.pop("observation_space", None)
    if "evaluator" in given:  # an inherited calibration is of the inherited evaluator
        options["calibration"] = given.get("calibration")
    if isinstance(costs := options.get("node_cost"), CostRange):
        options["node_cost"] = cost = min(max(DEFAULT_COST, costs.low), costs.high)
        message = (
            f"the environment has costs from {costs.low:g} to {costs.high:g}; with none given, this plays at {cost:g}"
        )
        warnings.warn(message, stacklevel=3)
    return options
