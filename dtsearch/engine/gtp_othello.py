"""GTP as Othello interfaces use it."""

from agents.gtp.othello_table import SETUP_COMMAND
from dtsearch.engine.gtp import Commands, GtpServer, player_of
from dtsearch.explain.advice import Adviser
from dtsearch_core.errors import IllegalMoveError, InputError
from othello import PASS, Board, move_name, parse_move


class OthelloGtpServer(GtpServer):
    """A forced pass may be played, asked for or left out."""

    def __init__(self, adviser: Adviser) -> None:
        self._adviser = adviser
        self._boards = [Board()]
        commands: Commands = {
            "list_games": lambda: "Othello",
            "set_game": _check_game,
            "boardsize": _check_size,
            "clear_board": lambda: self._begin(Board()),
            SETUP_COMMAND: lambda squares, side="black": self._begin(Board.from_obf(f"{squares} {side}")),
            "komi": lambda points: None,
            "play": self._play,
            "genmove": self._generate_move,
            "reg_genmove": lambda colour: _vertex(self._choose(colour)),
            "undo": self._undo,
            "showboard": lambda: f"\n{self._boards[-1]}",
            "final_score": self._final_score,
        }
        super().__init__(adviser.name, commands)

    def _begin(self, board: Board) -> None:
        self._boards = [board]
        self._adviser.new_game()

    def _board_for(self, colour: str) -> Board:
        """The position with `colour` to move, after the other side's pass if that was left out."""
        board = self._boards[-1]
        if player_of(colour) != board.black_to_move or board.is_over():
            return board
        if board.must_pass():
            return board.play(PASS)
        raise IllegalMoveError(f"it is {board.turn}'s turn")

    def _play(self, colour: str, vertex: str) -> None:
        move = parse_move(vertex)
        try:
            board = self._board_for(colour)
            self._boards.append(board if board.is_over() and move == PASS else board.play(move))
        except IllegalMoveError:
            raise InputError("illegal move") from None

    def _choose(self, colour: str) -> int:
        board = self._board_for(colour)
        return PASS if board.is_over() else self._adviser.analyze(board).move

    def _generate_move(self, colour: str) -> str:
        vertex = _vertex(self._choose(colour))
        self._play(colour, vertex)
        return vertex

    def _undo(self) -> None:
        if len(self._boards) == 1:
            raise InputError("cannot undo")
        self._boards.pop()

    def _final_score(self) -> str:
        if not self._boards[-1].is_over():
            raise InputError("cannot score")
        lead = self._boards[-1].result()
        return f"{'B' if lead > 0 else 'W'}+{abs(lead)}" if lead else "0"


def _vertex(move: int) -> str:
    return "pass" if move == PASS else move_name(move).upper()


def _check_game(*name: str) -> None:
    if " ".join(name).lower() not in ("othello", "reversi"):
        raise InputError("unsupported game")


def _check_size(size: str) -> None:
    if size != "8":
        raise InputError("unacceptable size")
