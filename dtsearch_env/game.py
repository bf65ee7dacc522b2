"""`Othello-v0`."""

import numbers
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from dtsearch_env import arguments
from othello import PASS, Board, IllegalMoveError, InputError
from othello.bitboard import SQUARES
from othello.errors import check_choice, check_flag, check_integer
from othello.search import alphabeta

MAX_OPPONENT_DEPTH = 12
COLOURS = ("black", "white")


class OthelloEnv(gym.Env[np.ndarray, Any]):
    """The game of Othello, against an opponent or in self-play.

    Actions: a square (a1 = 0, b1 = 1, h8 = 63) or 64, a forced pass. An illegal move forfeits, or raises if `strict`.

    Observation: the mover's and the other side's discs, as two 8 by 8 planes indexed by rank, then file.

    Reward: at the end +1, 0 or -1, or the disc difference, for the agent. In self-play, for the side that just moved.

    Start: the opening position, after the opponent's move if that comes first. End: neither side can move.

    Arguments: see docs/othello.md.
    """

    metadata = {"render_modes": arguments.RENDER_MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        opponent: Any = "random",
        *,
        colour: str | None = None,
        reward: str = "result",
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self._opponent = _check_opponent(opponent)
        self._colour = None if colour is None else check_choice("colour", colour, COLOURS)
        self._in_discs = check_choice("reward", reward, ("result", "discs")) == "discs"
        self._strict = check_flag("strict", strict)
        self.render_mode = arguments.check_render_mode(render_mode)
        self.action_space = gym.spaces.Discrete(PASS + 1)
        self.observation_space = gym.spaces.MultiBinary((2, 8, 8))
        self.board = Board()
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options={"board": ...}` starts from a position, with the agent to move unless `colour` was given."""
        options = arguments.check_reset_options(options, ("board",))
        board = Board.parse(options.get("board", Board()))
        if board.is_over():
            raise InputError(f"a game cannot start from a finished position: {board.to_obf()}")
        super().reset(seed=seed)
        colour = self._colour or (board.turn if options else COLOURS[self.np_random.integers(2)])
        if self._opponent is not None and board.turn != colour:
            board = self._reply(board)
            if board.is_over():
                raise InputError(f"the game ends before {colour} can move; let the agent play the other colour")
        self.board, self._running = board, True
        return board.to_array(), self._info()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("no game is running: call reset before step, and again after a game ends")
        action = arguments.check_action(action, PASS + 1)
        side = 1 if self.board.black_to_move else -1
        try:
            board = self.board.play(action)
        except IllegalMoveError:
            if self._strict:
                raise
            return self._finish(-SQUARES, forfeited=True)
        if self._opponent is not None:
            board = self._reply(board)
        self.board = board
        if board.is_over():
            return self._finish(side * board.result(), forfeited=False)
        return board.to_array(), 0.0, False, False, self._info()

    def _reply(self, board: Board) -> Board:
        moves = board.legal_moves()
        if not moves:  # the last observation is still from the agent's side
            return Board(board.black, board.white, not board.black_to_move)
        try:
            return board.play(moves[0] if len(moves) == 1 else self._opponent_move(board, moves))
        except InputError as error:
            raise type(error)(f"the opponent, in {board.to_obf()} {error}") from None

    def _opponent_move(self, board: Board, moves: list[int]) -> int:
        if isinstance(self._opponent, str):
            return moves[self.np_random.integers(len(moves))]
        if isinstance(self._opponent, int):
            return alphabeta(board, self._opponent).move
        if hasattr(self._opponent, "choose"):
            return self._opponent.choose(board, seed=int(self.np_random.integers(2**63)))[0]
        return self._opponent(board)

    def _finish(self, discs: int, forfeited: bool) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        self._running = False
        info = self._info() | {"disc_difference": discs, "invalid_action": forfeited}
        return self.board.to_array(), float(discs if self._in_discs else np.sign(discs)), True, False, info

    def _info(self) -> dict[str, Any]:
        return {"action_mask": self.action_masks().view(np.int8), "black_to_move": self.board.black_to_move}

    def action_masks(self) -> np.ndarray:
        """The legal moves, as MaskablePPO asks. In a finished game it is the pass, so that a mask is never empty."""
        mask = np.zeros(PASS + 1, bool)
        mask[self.board.legal_moves() or PASS] = True
        return mask

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return f"{self.board}\n" if self.render_mode == "ansi" else np.array(self.board.to_image())


def _check_opponent(opponent: Any) -> Any:
    if isinstance(opponent, numbers.Number):
        return check_integer("the opponent's depth", opponent, 1, MAX_OPPONENT_DEPTH)
    if opponent is None or opponent == "random" or hasattr(opponent, "choose") or callable(opponent):
        return opponent
    raise InputError(f"opponent must be 'random', a depth, a player, a function of a Board or None, got {opponent!r}")
