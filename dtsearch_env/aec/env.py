"""`GameAECEnv`."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from dtsearch_core.errors import IllegalMoveError, InputError, check_choice, check_integer
from dtsearch_env.aec.spaces import Actions, Observer
from dtsearch_env.core import arguments
from dtsearch_env.games.interface import (
    CHANCE,
    MAX_PLIES,
    GameError,
    as_state,
    call,
    move_key,
    shorten,
    text_of,
    values_of,
)
from dtsearch_env.games.selfplay import never_ends, roll, start_of, turn_of
from dtsearch_env.games.specs import make_game

try:
    from pettingzoo import AECEnv
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"{error}: pip install pettingzoo", name=error.name) from None

AGENTS = ("player_0", "player_1")
RENDER_MODES = ["human", *arguments.RENDER_MODES]
_MOST_STARTS = 1_000


class GameAECEnv(AECEnv):
    """A game between "player_0" and "player_1", in PettingZoo's agent-environment cycle (AEC).

    The selected agent is the side to move, so an extra turn selects it again. Chance moves inside `reset` and `step`,
    by the seed. `position` is the game's own state, and `reset(options={"state": ...})` starts from one, or its text.

    Actions: where all the game's moves are listed, action i is the i-th of them. In a built-in game that is the move
    itself. Otherwise action i is the i-th of `game.moves(state)`. An illegal action raises `IllegalMoveError`.

    Observation: a dict. "action_mask" has an int8 for each action, all 0 for the agent that waits. "observation" is
    the first of these that there is: your function; `game.encode(state)`; a compiled game's bits; or
    `game.format(state)` as 4,096 bytes. Only your function can show the two players different things.

    Reward: at the end, the game's value for player 0, and its negative for player 1.

    Args:
        game: a `Game`, or a spec for `make_game`.
        actions: a list of all the moves; or the most moves that a state can have, to number them by place. By default
            it is `game.all_moves`, or else 4,096.
        observation: your own function of a state and the player who looks, 0 or 1.
        observation_space: for your own function.
        reward: "value", or "sign" for +1, 0 or -1.
        max_moves: a game is truncated, with no reward, once the players have made this many moves.
        render_mode: None, "ansi", "rgb_array", or "human", which prints each position.
    """

    def __init__(
        self,
        game: Any = "othello",
        *,
        actions: Sequence[Any] | int | None = None,
        observation: Callable[[Any, int], Any] | None = None,
        observation_space: gym.Space[Any] | None = None,
        reward: str = "value",
        max_moves: int = MAX_PLIES,
        render_mode: str | None = None,
    ) -> None:
        super().__init__()
        self.game = make_game(game)
        self.reward = check_choice("reward", reward, ("value", "sign"))
        self.max_moves = check_integer("max_moves", max_moves, 1, 2**62)
        self.render_mode = None if render_mode is None else check_choice("render_mode", render_mode, RENDER_MODES)
        self.metadata = {
            "name": self.game.name,
            "render_modes": RENDER_MODES,
            "render_fps": 2,
            "is_parallelizable": False,
        }
        self._actions = Actions(self.game, actions)
        self._observer = Observer(self.game, observation, observation_space)
        self.state_space = self._observer.space
        masks = gym.spaces.Box(0, 1, (self._actions.count,), np.int8)
        space = gym.spaces.Dict({"observation": self.state_space, "action_mask": masks})
        self.observation_spaces = {agent: copy.deepcopy(space) for agent in AGENTS}
        self.action_spaces = {agent: gym.spaces.Discrete(self._actions.count) for agent in AGENTS}
        self.possible_agents = list(AGENTS)
        self.agents: list[str] = []
        self.position: Any = None
        self.np_random = np.random.default_rng()
        self._legal: dict[int, Any] = {}  # the selected agent's actions, and their moves

    def observation_space(self, agent: str) -> gym.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gym.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        # PettingZoo's `api_test` passes an option called "options".
        options = arguments.check_reset_options(options, ("state", "options"))
        if seed is not None:
            self.np_random = np.random.default_rng(arguments.check_seed(seed))
        state, mover, moves = self._first_turn(options.get("state"))
        self._legal = self._actions.of(state, moves)
        self.position, self.agent_selection, self._moves_made = state, AGENTS[mover], 0
        self.agents = list(AGENTS)
        self.rewards, self._cumulative_rewards = dict.fromkeys(AGENTS, 0.0), dict.fromkeys(AGENTS, 0.0)
        self.terminations, self.truncations = dict.fromkeys(AGENTS, False), dict.fromkeys(AGENTS, False)
        self.infos: dict[str, dict[str, Any]] = {agent: {} for agent in AGENTS}
        if self.render_mode == "human":
            self.render()

    def step(self, action: Any) -> None:
        if not self.agents:
            raise ResetNeeded("no game is running: call reset before step, and again after a game ends")
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        state, mover, moves = self._next_turn(call(self.game, "play", self.position, self.move_of(action)))
        legal, value = self._actions.of(state, moves), 0.0 if moves else values_of(self.game, [state])[0]
        self.position, self._legal, self._moves_made = state, legal, self._moves_made + 1
        self.agent_selection = AGENTS[mover if moves else 1 - AGENTS.index(agent)]
        if not moves:
            value = value if self.reward == "value" else float(np.sign(value))
            self.rewards = dict(zip(AGENTS, (value, -value), strict=True))
            self.terminations = dict.fromkeys(AGENTS, True)
            self._accumulate_rewards()
        elif self._moves_made >= self.max_moves:
            self.truncations = dict.fromkeys(AGENTS, True)
        if self.render_mode == "human":
            self.render()

    def observe(self, agent: str) -> dict[str, Any]:
        player = AGENTS.index(check_choice("agent", agent, AGENTS))
        observation, mask = self._observer(self._started(), player), np.zeros(self._actions.count, np.int8)
        if agent == self.agent_selection:
            mask[list(self._legal)] = 1
        return {"observation": observation, "action_mask": mask}

    def state(self) -> Any:
        """What player 0 observes, as nothing is hidden."""
        return self._observer(self._started(), 0)

    def move_of(self, action: Any) -> Any:
        """The game's move that `action` plays for the selected agent."""
        action = arguments.check_action(action, self._actions.count)
        if action not in self._legal:
            raise IllegalMoveError(f"action {action} is illegal; the legal ones are {shorten(str(list(self._legal)))}")
        return self._legal[action]

    def action_of(self, move: Any) -> int:
        """The action that plays `move`, a legal move of the selected agent."""
        for action, legal in self._legal.items():
            if move_key(legal) == move_key(move):
                return action
        raise IllegalMoveError(f"{shorten(repr(move))} is not among {shorten(repr(list(self._legal.values())))}")

    def render(self) -> Any:
        if self.render_mode == "rgb_array":
            from dtsearch_env.meta.rendering import state_picture  # Pillow loads only when someone draws

            return np.array(state_picture(self.game, self._started()))
        if self.render_mode == "human":
            print(text_of(self.game, self._started()), end="\n\n")
        return f"{text_of(self.game, self._started())}\n" if self.render_mode == "ansi" else None

    def close(self) -> None:
        """There is nothing to release."""

    def _started(self) -> Any:
        if self.position is None:
            raise ResetNeeded("there is no position before reset")
        return self.position

    def _first_turn(self, given: Any) -> tuple[Any, int, list[Any]]:
        """A game that chance ends before anyone moves is drawn again."""
        if given is not None and not turn_of(self.game, given := as_state(self.game, given))[1]:
            raise InputError(f"a game cannot start from a finished position: {shorten(self.game.format(given))}")
        for _ in range(_MOST_STARTS):
            state, mover, moves = self._next_turn(start_of(self.game, self.np_random) if given is None else given)
            if moves:
                return state, mover, moves
        raise GameError(f"{self.game.name} ended before either player could move, {_MOST_STARTS:,} times in a row")

    def _next_turn(self, state: Any) -> tuple[Any, int, list[Any]]:
        """The state, its mover and its moves, once chance has moved."""
        for _ in range(MAX_PLIES):
            mover, moves = turn_of(self.game, state)
            if mover != CHANCE:
                return state, mover, moves
            state = call(self.game, "play", state, moves[roll(self.game, state, moves, self.np_random)])
        raise never_ends(self.game, state)
