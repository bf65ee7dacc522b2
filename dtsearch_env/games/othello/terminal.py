"""The board as a terminal shows it. It reads the same without colour."""

from rich.text import Text

from othello import Board

_CLOTH, _LAST_MOVE = "on green4", "on chartreuse4"
_STYLES = {"X": "bold grey0", "O": "bold grey100", "*": "bold yellow1", ".": "dark_sea_green"}


def draw(board: Board, last_move: int | None) -> Text:
    """A star marks each legal move, and brackets the last one."""
    legal = board.legal_moves()
    text = Text("\n    " + "  ".join("abcdefgh") + "\n")
    for rank in range(8):
        text.append(f" {rank + 1} ")
        for square in range(8 * rank, 8 * rank + 8):
            mark = "*" if square in legal else _disc(board, square)
            cell, ground = (f"[{mark}]", _LAST_MOVE) if square == last_move else (f" {mark} ", _CLOTH)
            text.append(cell, f"{_STYLES[mark]} {ground}")
        text.append("\n")
    return text.append("    X black {}, O white {}\n".format(*board.discs))


def _disc(board: Board, square: int) -> str:
    return "X" if board.black >> square & 1 else "O" if board.white >> square & 1 else "."
