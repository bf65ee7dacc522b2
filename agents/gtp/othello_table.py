"""Keeping an outside engine's Othello board in step with ours."""

from collections.abc import Callable

from agents.gtp.process import EngineError
from agents.gtp.route import MAX_POSITIONS, find_route
from dtsearch_core.errors import InputError
from othello import PASS, Board, move_name, parse_move

SETUP_COMMAND = "grhino-setup_board"
_POSITIONS_BEFORE_SETUP = 200_000


class OthelloTable:
    """`tell` sends a command to a new engine and returns its answer. `commands` are those that the engine knows."""

    def __init__(self, tell: Callable[..., str], commands: list[str]) -> None:
        self._tell, self._can_set_up = tell, SETUP_COMMAND in commands
        self._board: Board | None = None  # what the engine has on its board
        if "set_game" in commands:
            tell("set_game Othello")
        tell("boardsize 8")

    def forget(self) -> None:
        self._board = None

    def go_to(self, goal: Board) -> None:
        """By moves where they can be found, because an engine may open differently on a board that was set up."""
        limit = _POSITIONS_BEFORE_SETUP if self._can_set_up else MAX_POSITIONS
        if self._board and (moves := find_route(self._board, goal, limit)) is not None:
            self._play(self._board, moves)
        elif (moves := find_route(Board(), goal, limit)) is not None:
            self._tell("clear_board")
            self._play(Board(), moves)
        elif self._can_set_up:
            self._tell(f"{SETUP_COMMAND} {goal.to_obf().split()[0]} {goal.turn}")
        else:
            raise EngineError(
                f"cannot be given the position {goal.to_obf()!r}: it takes only moves from the start, and a search "
                f"of up to {limit:,} positions found none that lead there; begin from an earlier position of a game"
            )

    def _play(self, board: Board, moves: list[int]) -> None:
        for move in moves:
            # Some engines must be told of a pass. Others, such as GRhino, have made it already and refuse.
            self._tell(f"play {board.turn} {move_name(move)}", may_refuse=move == PASS)
            board = board.play(move)

    def generate_move(self, board: Board) -> int:
        answer = self._tell(f"genmove {board.turn}")
        try:
            move = parse_move(answer)
            self._board = board.play(move)
        except InputError:
            legal = ", ".join(map(move_name, board.legal_moves()))
            deed = "resigned" if answer.lower() == "resign" else f"played the illegal move {answer[:40]!r}"
            raise EngineError(f"{deed} in {board.to_obf()!r}, where {board.turn} can play {legal}") from None
        return move
