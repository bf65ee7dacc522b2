"""`Backgammon`, the `Game`."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError
from dtsearch_core.storage import StrPath
from dtsearch_env.games.backgammon import notation, pictures, position_id
from dtsearch_env.games.backgammon.board import BAR, CHECKERS, FIRST_DOUBLE, OTHER, ROLLS, START
from dtsearch_env.games.backgammon.hooks import HOOKS, KEY_WORDS, OPENING, STATE, describe
from dtsearch_env.games.backgammon.moves import MOST_MOVES, STEPS
from dtsearch_env.games.backgammon.networks import load_model
from dtsearch_env.games.backgammon.oracle import ROUNDS, move_values
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.games.drawing import Drawing

SHIPPED_FOLDER, NETWORKS_FILE = Path(__file__).parent / "data", "networks.npz"
_RESULTS = {1: "1 point", 2: "a gammon, 2 points", 3: "a backgammon, 3 points"}


class Backgammon(CompiledGame):
    """Backgammon for money with no cube: a win is 1 point, a gammon 2 and a backgammon 3. Black is player 0 and starts.

    Chance's moves are the 21 rolls, and a player's move is its whole turn. Both are codes, which `format_move` and
    `parse_move` translate. The evaluator does not look at the dice: a state's value is its equity before the roll.

    Args:
        data: a folder from `dtsearch fit --game backgammon`, in place of the shipped networks, q and positions.

    >>> game = Backgammon()
    >>> state = game.parse("4HPwATDgc/ABMA 31")
    >>> best = max(game.moves(state), key=lambda move: game.value(game.play(state, move)))
    >>> game.format_move(state, best), game.format(game.play(state, best))
    ('8/5 6/5', 'sGfwATDgc/ABMA white')
    """

    name, value_range = "backgammon", (-3, 3)
    hooks, state_type, key_words = HOOKS, STATE, KEY_WORDS
    most_moves, all_moves = MOST_MOVES, range(len(STEPS))
    has_priors = has_free_decisions = True
    playing_cost = 1e-6
    exploration = 0.01  # the dice give variety

    def __init__(self, data: StrPath | None = None) -> None:
        if not isinstance(data, str | os.PathLike | None):
            raise InputError(f"data must be a folder from `dtsearch fit --game backgammon`, got {data!r}")
        self.data_folder = SHIPPED_FOLDER if data is None else Path(data).expanduser().resolve()
        self.data = load_model(self.data_folder / NETWORKS_FILE)

    def start(self, rng: np.random.Generator) -> bytes:
        return self.state_of(START, 0, OPENING)

    def state_of(self, board: np.ndarray, player: int, roll: int) -> bytes:
        """The inverse of `parts`."""
        record = np.zeros(1, STATE)
        record["board"] = board
        describe(record[0], player, roll)
        return record.tobytes()

    def parts(self, state: Any) -> tuple[np.ndarray, int, int]:
        """The board, as the module `board` lays it out; the player; and the roll, or less than 0 before it."""
        fields = self.fields(state)
        return fields["board"], int(fields["player"]), int(fields["roll"])

    def read(self, row: np.ndarray) -> bytes:
        record = np.frombuffer(super().read(row), STATE).copy()
        record["equity"] = record["mobility"] = 0  # a state is the same whether or not it has been evaluated
        return record.tobytes()

    def known_move_values(self, state: Any, oracle: str) -> np.ndarray | None:
        board, _, roll = self.parts(state)
        return move_values(self.data, board, roll, self.moves(state), ROUNDS[oracle]) if oracle in ROUNDS else None

    def encode(self, state: Any) -> np.ndarray:
        """54 numbers: the share of each side's checkers on its 26 places, the mover's first, and the dice over 6."""
        board, _, roll = self.parts(state)
        dice = ROLLS[roll] / 6 if roll >= 0 else (0, 0)
        return np.concatenate([board[: BAR + 1] / CHECKERS, board[OTHER : OTHER + BAR + 1] / CHECKERS, dice])

    def format(self, state: Any) -> str:
        return position_id.format_position(*self.parts(state))

    def parse(self, text: str) -> bytes:
        """A position id, perhaps with the dice or a match id, and perhaps "white" if that side is on roll."""
        return self.state_of(*position_id.parse_position(text))

    def format_move(self, state: Any, move: Any) -> str:
        board, _, roll = self.parts(state)
        return position_id.format_roll(move) if roll < 0 else notation.format_move(board, roll, move)

    def parse_move(self, state: Any, text: str) -> int:
        (board, _, roll), moves = self.parts(state), self.moves(state)
        if not moves:
            raise IllegalMoveError(f"{text[:40]!r} is not a move here: the game is over")
        if roll >= 0:
            return notation.parse_move(board, roll, moves, text)
        if (rolled := position_id.parse_roll(text)) >= FIRST_DOUBLE and roll == OPENING:
            raise IllegalMoveError(f"{text!r}: the opening roll is never a double")
        return rolled

    def render(self, state: Any) -> str:
        return pictures.render(*self.parts(state))

    def draw(self, state: Any) -> Drawing:
        return pictures.draw(*self.parts(state))

    def side_name(self, player: int) -> str:
        return position_id.SIDES[player]

    def format_result(self, state: Any, player: int) -> str:
        return _RESULTS[round(abs(self.value(state)))]
