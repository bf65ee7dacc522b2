"""How good the shipped evaluator and calibration are, on data that they were not fitted to."""

import random

import numpy as np
from scipy.special import ndtr

from agents import AlphaBeta
from dtsearch.measure.intervals import format_interval, mean_interval
from dtsearch_core.seeds import seed_word
from dtsearch_env import Calibration
from dtsearch_env.calibration.sampling import expansion_stages
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.games.othello.calibrating import plies_of, sample_games
from dtsearch_env.games.othello.game import Othello
from dtsearch_env.games.othello.oracle import EXACT_EMPTIES
from othello import Board
from othello.board import squares_of
from othello.evaluator import Evaluator

SEED = 20_261
OPENINGS, GAMES = 500, 2_000
# The usual weighted squares, for one quarter of the board.
_QUARTER = np.array([[100, -20, 10, 5], [-20, -50, -2, -2], [10, -2, -1, -1], [5, -2, -1, -1]])
SQUARE_WEIGHTS = np.pad(_QUARTER, (0, 4), mode="symmetric").ravel().tolist()


def weighted_squares(board: Board) -> float:
    own, other = (sum(SQUARE_WEIGHTS[square] for square in squares_of(discs)) for discs in (board.black, board.white))
    return (own - other) / 16  # into the range of discs, without clipping


def show(name: str, samples: np.ndarray) -> str:
    return f"{name} {samples.mean():.3f} {format_interval(mean_interval(samples), '.3f')}"


def against_weighted_squares() -> None:
    ours, theirs, rng = AlphaBeta(2), AlphaBeta(2, evaluator=weighted_squares), random.Random(SEED)
    scores = np.zeros(OPENINGS)
    for pair in range(OPENINGS):
        opening = Board()
        for _ in range(8):
            opening = opening.play(rng.choice(opening.legal_moves()))
        for we_are_black in (True, False):
            board = opening
            while not board.is_over():
                board = board.play((ours if board.black_to_move == we_are_black else theirs).choose(board, 0).move)
            scores[pair] += (1 + np.sign(board.result()) * (1 if we_are_black else -1)) / 4
    print(show(f"score against weighted squares, depth 2, {2 * OPENINGS} games:", scores))


def against_exact_values() -> None:
    test = Positions.of(None, "test")
    solved = [index for index in range(len(test)) if test.board(index).empties <= EXACT_EMPTIES]
    exact = np.array([test.values(index).max() for index in solved])
    errors = np.array([Evaluator.shipped()(test.board(index)) for index in solved]) - exact
    print(show(f"{len(solved)} solved positions (sd {exact.std():.1f}): mean absolute error", np.abs(errors)))


def held_out_successors() -> None:
    evaluator = Evaluator.shipped()
    games, rules = sample_games(evaluator, GAMES, seed_word(SEED)), rules_of(Othello())
    for ordering, q in (("random", "paper"), ("random", "rich"), ("plausible", "paper"), ("plausible", "rich")):
        model = Calibration.shipped().model(ordering, q)
        by_game = [expansion_stages(rules, model, plies_of(games[[game]], SEED + game)) for game in range(GAMES)]
        for tried in (0, 1, 3):
            rows = np.array([_game_summary(stages[stages["tried"] == tried]) for stages in by_game if len(stages) > 50])
            names = ("bias", "absolute error", "inside 90%")
            print(ordering, q, f"after {tried}:", *(show(name, row) for name, row in zip(names, rows.T, strict=True)))


def _game_summary(stages: np.ndarray) -> tuple[float, float, float]:
    errors = stages["value"] - np.maximum(stages["best_seen"], stages["best_unseen"])
    quantiles = ndtr((stages["best_unseen"] - stages["q_mean"]) / stages["q_sd"]) ** stages["draws"]
    return errors.mean(), np.abs(errors).mean(), (np.abs(quantiles - 0.5) < 0.45).mean()


if __name__ == "__main__":
    against_weighted_squares()
    against_exact_values()
    held_out_successors()
