"""TD(λ) by self-play, from random weights.

The luck of each roll is taken out of the returns. That leaves their mean as it was and removes most of their noise, so
a position is worth learning from several times. The move generator learns the evaluator's choices in the same games.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import stack_array, stack_record
from dtsearch_core.seeds import MAX_SEED, Bits, below, fraction, mix
from dtsearch_env.games.backgammon.board import BOARD_SIZE, START, THROW_COUNT, THROWS, copy_board, points_lost
from dtsearch_env.games.backgammon.features import KINDS
from dtsearch_env.games.backgammon.lookahead import luck_of
from dtsearch_env.games.backgammon.moves import MOST_MOVES, list_moves, play_move
from dtsearch_env.games.backgammon.networks import (
    HEAD_BIASES,
    HEADS,
    PASS,
    POLICY_SIZE,
    PRICES,
    SECOND_LAYER,
    evaluate,
    new_model,
    price_move,
    run_layers,
    score_moves,
)
from train.fitting.backgammon.descent import GRADIENT, adam_step, add_value_gradient, new_optimiser, propagate

_LAMBDA, _EXPLORATION, _MOST_TURNS = 0.6, 0.04, 300
_LUCK_WIDTH = 2, 1.5
_TEMPERATURE = 0.015  # in points: a move that is this much worse should be a logit less plausible
_FIRST_RATE, _LAST_RATE = 1.2e-3, 1e-5
_MEMORY, _BATCH, _BATCHES_A_ROUND, _GAMES_A_ROUND = 2**18, 512, 5, 6
_TALLY = np.dtype([("turns", np.int64), ("squares", float), ("samples", float), ("loss", float), ("decisions", float)])


class Trainer:
    """Trains `model` over `games` games, in rounds. The learning rate falls in a straight line."""

    def __init__(self, games: int, seed: int) -> None:
        self.rounds, self.done, self._seed = -(-games // _GAMES_A_ROUND), 0, seed
        self.model, rng = new_model(), np.random.default_rng(seed)
        for name in ("value", "policy"):
            weights = self.model[name].reshape(len(KINDS), -1)
            weights[:] = rng.normal(0, 0.1, weights.shape)
            weights[:, SECOND_LAYER:] *= 1.0 if name == "value" else 0.1
        self.model["value"].reshape(len(KINDS), -1)[:, HEAD_BIASES : HEAD_BIASES + HEADS] = 0, -1, -4, -1, -4
        self._optimisers = new_optimiser(self.model["value"]), new_optimiser(self.model["policy"])
        self._memory = np.zeros((_MEMORY, BOARD_SIZE), np.int8), np.zeros(_MEMORY)
        self._tally = np.zeros(1, _TALLY)

    def train(self, rounds: int) -> tuple[float, float]:
        """Returns the evaluator's root mean square error, and the mean equity that the most plausible move gave up."""
        tally = self._tally[0]
        tally["squares"] = tally["samples"] = tally["loss"] = tally["decisions"] = 0
        for number in range(self.done, min(self.done + rounds, self.rounds)):
            rate = _FIRST_RATE + (_LAST_RATE - _FIRST_RATE) * number / self.rounds
            _round(
                self.model,
                self._optimisers,
                self._memory,
                self._tally,
                Bits(((self._seed << 32) + number) % MAX_SEED),
                rate,
            )
            self.done += 1
        return math.sqrt(tally["squares"] / tally["samples"]), tally["loss"] / tally["decisions"]


@inline_kernel
def _softmax(values: np.ndarray, temperature: float) -> None:
    top, mass = values[0], 0.0
    for value in values:
        top = max(top, value)
    for place in range(len(values)):
        values[place] = math.exp(max(np.float64(values[place] - top) / temperature, -30.0))
        mass += values[place]
    for place in range(len(values)):
        values[place] /= mass


@kernel
def _turn(
    model: np.record, board: np.ndarray, key: Bits, after: np.ndarray, gradient: np.ndarray, tally: np.record
) -> tuple[float, float, bool]:
    """Roll and move. Returns the best move's equity, the roll's luck, and whether that move was the one played."""
    roll, trace = THROWS[below(key, THROW_COUNT)], stack_record(PASS)
    prices, slopes = stack_array(PRICES, np.float32), stack_array(PRICES, np.float32)
    run_layers(model.policy, POLICY_SIZE, board, trace, prices)
    codes, logits = stack_array(MOST_MOVES, np.int16), stack_array(MOST_MOVES, np.float32)
    count, equities = list_moves(board, roll, codes), stack_array(MOST_MOVES, np.float32)
    score_moves(model, board, roll, prices, codes[:count], logits)
    best = likeliest = 0
    for place in range(count):
        play_move(board, roll, model.steps[codes[place]], after)
        equities[place] = -evaluate(model, after)
        best = place if equities[place] > equities[best] else best
        likeliest = place if logits[place] > logits[likeliest] else likeliest
    equity = np.float64(equities[best])
    if count > 1:
        tally.loss, tally.decisions = tally.loss + equity - equities[likeliest], tally.decisions + 1
        _softmax(equities[:count], _TEMPERATURE)
        _softmax(logits[:count], 1.0)
        slopes[:] = 0
        for place in range(count):
            price_move(board, roll, model.steps[codes[place]], prices, logits[place] - equities[place], slopes)
        propagate(model.policy, POLICY_SIZE, trace, slopes, gradient)
    played = below(mix(key, 0), count) if fraction(mix(key, 1)) < _EXPLORATION else best
    play_move(board, roll, model.steps[codes[played]], after)
    return equity, luck_of(model, board, roll, prices, _LUCK_WIDTH), played == best


@kernel
def _play_game(
    model: np.record, memory: tuple[np.ndarray, np.ndarray], key: Bits, gradient: np.ndarray, tally: np.record
) -> None:
    """Put each board of a game into the memory, with its λ-return."""
    (boards, targets), board, first = memory, stack_array(BOARD_SIZE, np.int8), tally.turns
    equities, traces = stack_array(_MOST_TURNS, np.float64), stack_array(_MOST_TURNS, np.float64)
    copy_board(START, board)
    turns = 0
    while turns < _MOST_TURNS and not points_lost(board):
        slot = (first + turns) % _MEMORY
        copy_board(board, boards[slot])
        equity, luck, is_greedy = _turn(model, boards[slot], mix(key, turns), board, gradient, tally)
        equities[turns], targets[slot], traces[turns] = equity, equity - luck, _LAMBDA * is_greedy
        turns += 1
    for turn in range(turns - 2, -1, -1):
        targets[(first + turn) % _MEMORY] -= traces[turn] * (targets[(first + turn + 1) % _MEMORY] + equities[turn])
    tally.turns += turns


@kernel
def _round(
    models: np.ndarray,
    optimisers: tuple[np.ndarray, np.ndarray],
    memory: tuple[np.ndarray, np.ndarray],
    tallies: np.ndarray,
    key: Bits,
    rate: float,
) -> None:
    model, tally, (of_value, of_policy), (boards, targets) = models[0], tallies[0], optimisers, memory
    for game in range(_GAMES_A_ROUND):
        _play_game(model, memory, mix(mix(key, 0), game), of_policy[GRADIENT], tally)
    adam_step(model.policy, of_policy, 2 * rate)
    fresh = min(tally.turns // 8, _MEMORY)  # early targets go stale quickly
    for sample in range(_BATCHES_A_ROUND * _BATCH):
        slot = (tally.turns - 1 - below(mix(mix(key, 1), sample), fresh)) % _MEMORY
        tally.squares += add_value_gradient(model.value, boards[slot], targets[slot], of_value[GRADIENT]) ** 2
        tally.samples += 1
        if (sample + 1) % _BATCH == 0:
            adam_step(model.value, of_value, rate)
