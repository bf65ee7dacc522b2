"""Players: things that choose a move, and say what it cost."""

import abc
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError, check_integer
from dtsearch_core.seeds import Bits, seed_word
from dtsearch_env.games.interface import CHANCE, Game, as_state, move_key, shorten
from dtsearch_env.games.selfplay import turn_of
from dtsearch_env.games.specs import make_game


class Choice(NamedTuple):
    """What a player's `choose` returns.

    Attributes:
        move: one of the game's legal moves.
        nodes: how many positions were made to choose it.
    """

    move: Any
    nodes: int


@dataclass(frozen=True)
class Analysis:
    """What our players' `analyze` returns.

    Attributes:
        move: one of the game's legal moves.
        nodes: how many positions were made to choose it.
        stop_reason: why the search ended, such as "stop", "node_cap" or "forced".
        values: by move, its value for the side to move. A move that the search did not value is left out.
    """

    move: Any
    nodes: int
    stop_reason: str
    values: dict[Any, float] = field(default_factory=dict)


@runtime_checkable
class Player(Protocol):
    """Anything with `choose`. It may also have `new_game()`, to forget, and `close()`, to release what it holds."""

    def choose(self, board: Any, seed: int | None = None) -> Choice:
        """Pick a move in the state `board`. Take any randomness from `seed`, so that matches repeat."""


class SearchPlayer(abc.ABC):
    """The base of our players. A forced move or pass costs every one of them no nodes."""

    game: Game

    def choose(self, board: Any, seed: int | None = None) -> Choice:
        """The move to play, and the nodes that it took.

        Args:
            board: a state in which a player moves, or its text.
            seed: the same one gives the same choice. None draws a fresh one.
        """
        analysis = self.analyze(board, seed)
        return Choice(analysis.move, analysis.nodes)

    def analyze(self, board: Any, seed: int | None = None) -> Analysis:
        """As `choose`, for the same `board` and `seed`, with the moves' values and the reason for stopping."""
        state = as_state(self.game, board)
        mover, moves = turn_of(self.game, state)
        if not moves or mover == CHANCE:
            reason = "chance moves" if moves else "the game is over"
            raise InputError(f"there is no move to choose: {reason} in {shorten(self.game.format(state))}")
        if len(moves) == 1:
            return Analysis(moves[0], 0, "forced")
        return self._search(state, moves, seed_word(seed))

    @abc.abstractmethod
    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        """Decide among two or more moves."""


def check_answer(game: Game, state: Any, answer: Any) -> Choice:
    """What anyone's `choose` returned, which is refused unless it is a legal move and a count of nodes."""
    try:
        move, nodes = answer
    except (TypeError, ValueError):
        raise InputError(f"choose must return a move and a count of nodes, got {answer!r}") from None
    moves = list(game.moves(state))
    place = _place_of(move, moves)
    if place is None:
        names = shorten(", ".join(game.format_move(state, legal) for legal in moves))
        raise IllegalMoveError(
            f"{_name(game, state, move)} is illegal: {game.side_name(game.mover(state))} can play {names}"
        )
    return Choice(moves[place], check_integer("nodes", nodes, 0, 2**62))


def _place_of(move: Any, moves: list[Any]) -> int | None:
    """True and 1.0 are not the move 1."""
    key = move_key(move.item() if isinstance(move, np.ndarray) and not move.ndim else move)
    for place, legal in enumerate(moves):
        if key == move_key(legal) and isinstance(move, bool | float) == isinstance(legal, bool | float):
            return place
    return None


def _name(game: Game, state: Any, move: Any) -> str:
    try:
        return shorten(game.format_move(state, move))
    except Exception:
        return f"the move {shorten(repr(move))}"


def only_for(name: str, game: Any, what: str) -> Game:
    """The game, which by default is the one of that name, for an agent that can play no other."""
    if (game := make_game(name if game is None else game)).name != name:
        raise InputError(f"{what} is for {name} alone, not for {game.name}")
    return game


def start_game(player: Player) -> None:
    """Make a player forget its last game, so that no result depends on what was played before."""
    if forget := getattr(player, "new_game", None):
        forget()


def close_player(player: Player) -> None:
    """Release what a player holds, such as an outside engine's process."""
    if close := getattr(player, "close", None):
        close()
