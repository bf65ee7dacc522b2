"""A game's moves as actions, and its states as arrays of one size."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from dtsearch_core.errors import InputError, check_integer
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.games.interface import Game, call, fault, move_key, offers, raised, shorten
from dtsearch_env.games.selfplay import start_of
from dtsearch_env.growth.rules import MAX_MOVES, OWN_WORD

MAX_ACTIONS = 2**20
TEXT_BYTES = 4096


class Actions:
    """Numbers the moves: by a list of all that there are, or else by their place among a state's own."""

    def __init__(self, game: Game, actions: Any) -> None:
        self._game, self._numbers = game, None
        if actions is None:
            actions = MAX_MOVES if game.all_moves is None else game.all_moves
        if isinstance(actions, numbers.Integral):
            self.count = check_integer("actions", actions, 1, MAX_ACTIONS)
            return
        if isinstance(actions, str) or not isinstance(actions, Sequence | np.ndarray):
            raise InputError(f"actions must be a list of all the moves, or a count, got {shorten(repr(actions))}")
        self.count = check_integer("the length of the list of all moves", len(actions), 1, MAX_ACTIONS)
        self._numbers = {move_key(move): action for action, move in enumerate(actions)}
        if len(self._numbers) < self.count:
            raise InputError(f"the list of all the moves of {game.name} has one twice")

    def of(self, state: Any, moves: Sequence[Any]) -> dict[int, Any]:
        """The move of each legal action."""
        if self._numbers is None:
            if len(moves) > self.count:
                raise fault(self._game, "moves", state, f"returned {len(moves):,} moves, past actions={self.count}")
            return dict(enumerate(moves))
        try:
            return {self._numbers[move_key(move)]: move for move in moves}
        except KeyError as error:
            what = f"returned {shorten(str(error))}, which the list of all moves lacks"
            raise fault(self._game, "moves", state, what) from None


class Observer:
    """Shows a state by the user's function, or else by the best that the game offers."""

    def __init__(self, game: Game, function: Any, space: Any) -> None:
        self._game, self._function = game, function
        self._show: Callable[[Any, int], Any]
        if function is not None or space is not None:
            if not (callable(function) and isinstance(space, gym.Space)):
                raise InputError("give observation, a function of a state and a player, with its observation_space")
            self._show, self.space = self._by_function, space
        elif offers(game, "encode"):
            shape = self._encode(start_of(game, np.random.default_rng(0))).shape
            self._show, self.space = self._by_encode, gym.spaces.Box(-1.0, 1.0, shape, np.float32)
        elif isinstance(game, CompiledGame):
            self._words = game.observed_words or game.key_words
            self._show, self.space = self._by_bits, gym.spaces.Box(0, 1, (64 * self._words,), np.int8)
        else:
            self._show, self.space = self._by_text, gym.spaces.Box(0, 255, (TEXT_BYTES,), np.uint8)

    def __call__(self, state: Any, player: int) -> Any:
        return self._show(state, player)

    def _by_function(self, state: Any, player: int) -> Any:
        observation = self._function(state, player)
        if observation not in self.space:
            raise InputError(f"observation returned {shorten(repr(observation))}, which is not in {self.space}")
        return observation

    def _encode(self, state: Any) -> np.ndarray:
        try:
            return np.array(self._game.encode(state), np.float32, ndmin=1)
        except Exception as error:
            raise raised(self._game, "encode", state, error) from error

    def _by_encode(self, state: Any, player: int) -> np.ndarray:
        array = self._encode(state)
        if array not in self.space:
            raise fault(self._game, "encode", state, f"did not return numbers from -1 to 1 of shape {self.space.shape}")
        return array

    def _by_bits(self, state: Any, player: int) -> np.ndarray:
        record = call(self._game, "fields", state).tobytes()
        own_bytes = np.frombuffer(record, np.uint8, 8 * self._words, 8 * OWN_WORD)
        return np.unpackbits(own_bytes, bitorder="little").view(np.int8)

    def _by_text(self, state: Any, player: int) -> np.ndarray:
        text = str(call(self._game, "format", state)).encode()
        if len(text) > TEXT_BYTES:
            what = f"wrote {len(text):,} bytes, and an observation holds {TEXT_BYTES:,}; give the game encode(state)"
            raise fault(self._game, "format", state, what)
        return np.frombuffer(text.ljust(TEXT_BYTES, b"\0"), np.uint8).copy()
