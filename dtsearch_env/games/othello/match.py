"""`Match`: the opponent, colour, opening and reward of a batch of games, and their boards."""

import numbers
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_env.core import arguments
from dtsearch_env.games.othello.moves import (
    BLACK,
    EITHER,
    GAME,
    PYTHON,
    RANDOM,
    RULES,
    SEARCHER,
    SELF_PLAY,
    WHITE,
    Games,
)
from othello import Board
from othello.evaluator import Evaluator
from othello.notation import as_move
from othello.search.alphabeta import new_search

MAX_OPPONENT_DEPTH = 12
MAX_THREADED_DEPTH = 9  # only the main thread hears Ctrl-C, so longer searches stay on it
MAX_OPENING_PLIES = 50
_COLOURS = {"black": BLACK, "white": WHITE}


class Match:
    def __init__(self, opponent: Any, colour: str | None, reward: str, opening_plies: int) -> None:
        self._opponent, self._kind = opponent, _kind_of(opponent)
        is_searcher = self._kind == SEARCHER
        self._depth = check_integer("the opponent's depth", opponent, 1, MAX_OPPONENT_DEPTH) if is_searcher else 0
        self._rules = np.zeros(1, RULES)
        self._rules["opponent"], self._rules["depth"] = self._kind, self._depth
        self._rules["colour"] = EITHER if colour is None else _COLOURS[check_choice("colour", colour, _COLOURS)]
        self._rules["pays_discs"] = check_choice("reward", reward, ("result", "discs")) == "discs"
        self._rules["opening_plies"] = check_integer("opening_plies", opening_plies, 0, MAX_OPENING_PLIES)
        self.allows_threads = self._kind != PYTHON and self._depth <= MAX_THREADED_DEPTH
        self.microseconds_a_move = 0.3 * 3.3**self._depth if is_searcher else 0.02

    def allocate(self, size: int) -> None:
        self.states = np.zeros(size, GAME)
        self.states["search"] = new_search()
        self.place(slice(None), Board())

    def arrays(self) -> Games:
        self._callbacks = self._on_new_game, self._on_turn  # held, as the kernel has only their addresses
        self._rules["on_new_game"], self._rules["on_turn"] = map(id, self._callbacks)
        return Games(self.states, self._rules, Evaluator.shipped().as_array())

    def check_start(self, options: Any) -> Board | None:
        if "board" not in arguments.check_reset_options(options, ("board",)):
            return None
        board = Board.parse(options["board"])
        if board.is_over():
            raise InputError(f"a game cannot start from a finished position: {board.to_obf()}")
        return board

    def place(self, row: int | slice, board: Board) -> None:
        self.states["mover"][row], self.states["other"][row] = board.bits
        self.states["black_to_move"][row] = board.black_to_move

    def board(self, row: int) -> Board:
        game = self.states[row]
        return Board.from_bits(game["mover"], game["other"], game["black_to_move"])

    def _on_new_game(self, row: int, seed: int) -> int:
        if forget := getattr(self._opponent, "new_game", None):
            forget()
        return 0

    def _on_turn(self, row: int, seed: int) -> int:
        board, opponent = self.board(row), self._opponent
        try:
            move = as_move(opponent.choose(board, seed=seed)[0] if hasattr(opponent, "choose") else opponent(board))
            board.play(move)
        except InputError as error:
            raise type(error)(f"the opponent, in {board.to_obf()} {error}") from None
        return move


def _kind_of(opponent: Any) -> int:
    if opponent is None:
        return SELF_PLAY
    if isinstance(opponent, numbers.Number):
        return SEARCHER
    if isinstance(opponent, str) and opponent == "random":
        return RANDOM
    if hasattr(opponent, "choose") or callable(opponent):
        return PYTHON
    raise InputError(f"opponent must be 'random', a depth, a player, a function of a Board or None, got {opponent!r}")
