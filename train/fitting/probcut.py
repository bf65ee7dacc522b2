"""Fits ProbCut's regressions on positions from self-play."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.errors import check_integer
from dtsearch_core.seeds import seed_word
from othello import Board
from othello.bitboard import SQUARES, Bits, legal_moves
from othello.evaluation import MAX_VALUE, UNITS_PER_DISC
from othello.evaluator import Evaluator, EvaluatorLike
from othello.plausibility import score_moves
from othello.search import PrincipalVariationSearch, probcut
from othello.search.probcut import FITTED_DEPTH, MOVE_UP_TO_DEPTH, STAGES, ProbCutModel, shallow_depth, stage_of
from othello.search.selfplay import play_games

_SELF_PLAY_DEPTH = 3
_EXPLORATION = 0.1  # a search meets worse positions than good play does
_NEVER_CUTS = (1.0, 0.0, 0.0, 64.0 * MAX_VALUE)


class _Sample(NamedTuple):
    values: np.ndarray  # the position's, at each depth from 0
    gaps: np.ndarray  # how far each move's plausibility is below the highest
    move_values: np.ndarray  # (depth from 1, move)


def fit_probcut(evaluator: EvaluatorLike = None, seed: int = 0, games: int = 500) -> ProbCutModel:
    """Fit on one position from each stage of each game. The defaults give the shipped model."""
    evaluator = Evaluator.of(evaluator)
    games = check_integer("games", games, 10, 100_000)
    played = play_games(evaluator, games, seed_word(seed), _SELF_PLAY_DEPTH, _EXPLORATION)
    rng, search = np.random.default_rng(seed), PrincipalVariationSearch(evaluator)
    lines = np.empty(probcut.SHAPE, np.float32)
    with progress_bar("ProbCut", STAGES) as advance:
        for stage in range(STAGES):
            boards = [board for game in played if (board := _draw_position(game, stage, rng))]
            lines[stage] = _fit_stage([_measure(board, search, evaluator) for board in boards])
            advance(1)
    return ProbCutModel(lines, evaluator.fingerprint)


def _draw_position(game: np.ndarray, stage: int, rng: np.random.Generator) -> Board | None:
    empties = SQUARES - np.bitwise_count(game["mover"] | game["other"]).astype(int)
    plies = [ply for ply, count in enumerate(empties) if count < SQUARES and stage_of(count) == stage]
    if not plies:
        return None
    position = game[rng.choice(plies)]
    return Board.from_bits(position["mover"], position["other"])


def _measure(board: Board, search: PrincipalVariationSearch, evaluator: Evaluator) -> _Sample:
    scores = np.zeros(SQUARES, np.int32)
    score_moves(evaluator.tables["plausibility"], *board.bits, Bits(legal_moves(*board.bits)), scores)
    scores = scores[board.legal_moves()]
    by_move = np.array([list(search.move_values(board, depth).values()) for depth in range(1, MOVE_UP_TO_DEPTH + 1)])
    deeper = [search.best_move(board, depth)[0].value for depth in range(MOVE_UP_TO_DEPTH + 1, FITTED_DEPTH + 1)]
    values = np.array([evaluator(board), *by_move.max(axis=1), *deeper])
    return _Sample(values * UNITS_PER_DISC, scores.max() - scores, by_move * UNITS_PER_DISC)


def _fit_stage(samples: list[_Sample]) -> np.ndarray:
    values = np.array([sample.values for sample in samples]).T
    gaps = np.concatenate([sample.gaps for sample in samples])
    statics = np.repeat(values[0], [len(sample.gaps) for sample in samples])
    move_values = np.concatenate([sample.move_values for sample in samples], axis=1)
    lines = np.full(probcut.SHAPE[1:], _NEVER_CUTS)
    for depth, tests in enumerate(lines, start=1):
        tests[probcut.STATIC] = _regress(values[depth], values[0])
        if depth >= probcut.SHALLOW_FROM_DEPTH:
            tests[probcut.SHALLOW] = _regress(values[depth], values[shallow_depth(depth)])
        if depth <= MOVE_UP_TO_DEPTH:
            tests[probcut.MOVE] = _regress(move_values[depth - 1], statics, gaps)
    return lines


def _regress(deep: np.ndarray, shallow: np.ndarray, gaps: np.ndarray | float = 0.0) -> tuple[float, ...]:
    """A least-squares line and its residuals' standard deviation, in the order of `probcut.TERMS`."""
    design = np.column_stack(np.broadcast_arrays(shallow, gaps, 1.0))
    terms = np.linalg.lstsq(design, deep)[0]
    if terms[probcut.SLOPE] < 2 * probcut.LEAST_SLOPE:
        return _NEVER_CUTS
    return *terms, float(np.std(deep - design @ terms))
