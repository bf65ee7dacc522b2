"""Players: things that choose a move, and say what it cost."""

import abc
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import seed_word
from othello import PASS, Board
from othello.bitboard import Bits


class Choice(NamedTuple):
    move: int
    nodes: int


@dataclass(frozen=True)
class Analysis:
    move: int
    nodes: int
    stop_reason: str
    values: dict[int, float] = field(default_factory=dict)  # discs for the mover, for the moves that have a value


@runtime_checkable
class Player(Protocol):
    """Anything with `choose`. It may also have `new_game()`, to forget, and `close()`, to release what it holds."""

    def choose(self, board: Board, seed: int | None = None) -> Choice: ...


class SearchPlayer(abc.ABC):
    """The base of our players. A forced move or pass costs every one of them no nodes."""

    def choose(self, board: Board, seed: int | None = None) -> Choice:
        """The move to play, and the nodes that it took. The same seed gives the same choice."""
        analysis = self.analyze(board, seed)
        return Choice(analysis.move, analysis.nodes)

    def analyze(self, board: Board, seed: int | None = None) -> Analysis:
        """What `choose` does, with the moves' values and the reason for stopping."""
        board = Board.parse(board)
        moves = board.legal_moves()
        if not moves:
            raise InputError(f"there is no move to choose: the game is over in {board.to_obf()}")
        if len(moves) == 1:
            return Analysis(moves[0], 0, "forced")
        return self._search(board, seed_word(seed))

    @abc.abstractmethod
    def _search(self, board: Board, seed: Bits) -> Analysis:
        """Decide among two or more legal moves."""


def check_answer(board: Board, answer: Any) -> Choice:
    """What anyone's `choose` returned, which is refused unless it is a legal move and a count of nodes."""
    try:
        move, nodes = answer
    except (TypeError, ValueError):
        raise InputError(f"choose must return a move and a count of nodes, got {answer!r}") from None
    board.play(check_integer("a move", move, 0, PASS))
    return Choice(int(move), check_integer("nodes", nodes, 0, 2**62))


def start_game(player: Player) -> None:
    """Make a player forget its last game, so that no result depends on what was played before."""
    if forget := getattr(player, "new_game", None):
        forget()


def close_player(player: Player) -> None:
    """Release what a player holds, such as an outside engine's process."""
    if close := getattr(player, "close", None):
        close()
