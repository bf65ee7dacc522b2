"""Asking any player for a move and its values, on behalf of a person or an interface."""

from agents.player import Analysis, Player, checked_choice, close_player, start_game
from agents.specs import make_player
from othello import Board, InputError
from othello.evaluator import Evaluator
from othello.hashing import seed_word


class Adviser:
    """The player that a spec names, with one seed for all its moves. None draws a fresh one."""

    def __init__(self, spec: str, seed: int | None = None) -> None:
        self.name = " ".join(spec.split())
        self._seed = int(seed_word(seed))
        self._player: Player = make_player(spec)

    def __enter__(self) -> "Adviser":
        return self

    def __exit__(self, *exception: object) -> None:
        close_player(self._player)

    def new_game(self) -> None:
        start_game(self._player)

    def analyze(self, board: Board) -> Analysis:
        """A legal move in an unfinished game, with values if the player gives any."""
        if len(moves := board.legal_moves()) == 1:
            return Analysis(moves[0], 0, "forced")
        try:
            if analyze := getattr(self._player, "analyze", None):
                analysis = analyze(board, seed=self._seed)
                board.play(analysis.move)
                return analysis
            return Analysis(*checked_choice(self._player, board, self._seed), "unknown")
        except InputError as error:
            raise type(error)(f"{self.name}: {error}") from None
        except Exception as error:
            raise InputError(f"{self.name} failed in {board.to_obf()} {type(error).__name__}: {error}") from error


def ranked_moves(board: Board, analysis: Analysis) -> list[tuple[int, float]]:
    """The chosen move, then the other moves that have a value, best first. Values are discs for the mover.

    If the player gave its choice no value, the shared evaluator's view of the position after it stands in.
    """
    values = dict(analysis.values)
    chosen = values.pop(analysis.move, None)
    if chosen is None:
        chosen = -static_value(board.play(analysis.move))
    return [(analysis.move, chosen), *sorted(values.items(), key=lambda entry: -entry[1])]


def static_value(board: Board) -> float:
    """For the side to move, and exact once the game is over."""
    if board.is_over():
        return board.result() if board.black_to_move else -board.result()
    return Evaluator.shipped()(board)
