"""Gumbel search, against what `mctx` finds in the same trees (benchmarks/mctx_cases.py) and against plain recursion."""

import collections
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import agents
from agents.gumbel import Gumbel
from dtsearch_env.calibration.statistics import TREE_SCALE
from dtsearch_env.games.interface import GameError
from othello import InputError
from othello.evaluator import Evaluator
from tests.oracles.dice_race import DiceRace
from tests.oracles.games import random_board
from tests.oracles.python_games import Pig, expectiminimax
from tests.oracles.tabled_tree import CASES, TabledTree, trees_of

FOUND_BY_MCTX = json.loads(Path(__file__).with_name("mctx-choices.json").read_text())["cases"]
OPTIONS = ("considered", "value_scale", "visit_offset", "least_range")


@pytest.mark.parametrize(("case", "found"), list(zip(CASES, FOUND_BY_MCTX, strict=True)))
def test_the_move_the_visits_and_the_values_are_those_of_mctx(case, found):
    for game, theirs in zip(trees_of(case, TREE_SCALE), found, strict=True):
        player = Gumbel(case[2], game=game, **dict(zip(OPTIONS, case[3:], strict=True)))
        analysis, visited = player.analyze(0), np.flatnonzero(theirs["visits"])
        assert analysis.move == theirs["move"]
        assert player.root_visits() == {move: theirs["visits"][move] for move in visited}
        assert analysis.values == pytest.approx({move: theirs["q"][move] for move in visited}, abs=1e-4)


def test_with_noise_one_visit_draws_its_move_from_the_priors():
    game = TabledTree(3, 2, 1, 1.0)
    player, priors = Gumbel(1, noise=1, game=game), game.priors(0) / game.priors(0).sum()
    counts = collections.Counter(player.choose(0, seed).move for seed in range(2_000))
    assert [counts[move] / 2_000 for move in range(3)] == pytest.approx(priors, abs=0.035)


def test_every_evaluation_below_the_root_is_a_counted_node():
    calls, evaluator = [], Evaluator.shipped()
    player = Gumbel(200, evaluator=lambda board: calls.append(board) or evaluator(board))
    calls.clear()
    assert player.choose(random_board(0, 20)).nodes == len(calls) - 1 == 200


def test_a_kept_subtree_has_the_visits_that_it_had_and_a_new_game_forgets_it():
    game = TabledTree(3, 7, 0, 1.0)
    player = Gumbel(40, game=game)
    move = player.choose(0).move
    had, after = player.root_visits()[move], game.play(0, move)
    player = pickle.loads(pickle.dumps(player))
    assert player.choose(after).nodes <= 40
    assert sum(player.root_visits().values()) == had - 1 + 40
    player.new_game()
    assert player.analyze(after) == Gumbel(40, game=game, reuse=False).analyze(after)


def test_a_search_that_was_broken_off_is_not_built_on():
    game, divisors = TabledTree(3, 7, 0, 1.0), []
    game.value = lambda state: game.worth[state] / (divisors.pop() if divisors else 1)
    player = Gumbel(40, game=game)
    after = game.play(0, player.choose(0).move)
    divisors += [None, 1, 1]
    with pytest.raises(GameError):
        player.choose(after)
    assert player.analyze(game.play(after, 0)) == Gumbel(40, game=game).analyze(game.play(after, 0))


@pytest.mark.parametrize("game", [Pig(), DiceRace()], ids=lambda game: game.name)
def test_with_chance_a_long_search_finds_the_best_move_and_about_its_value(game):
    game.scale, rng, errors = 0.3, np.random.default_rng(0), []
    player = Gumbel(2_000, game=game, least_range=5)
    for _ in range(4):
        state, decisions = game.start(rng), []
        while moves := game.moves(state):
            decisions += [state] * (game.mover(state) >= 0 and len(moves) > 1)
            state = game.play(state, moves[rng.integers(len(moves))])
        for state in decisions[-2:]:
            analysis, sign = player.analyze(state), 1 - 2 * game.mover(state)
            true = expectiminimax(game, state, 30)
            assert expectiminimax(game, game.play(state, analysis.move), 29) == pytest.approx(true, abs=0.02)
            errors.append(abs(sign * analysis.values[analysis.move] - true))
    assert np.mean(errors) < 0.1  # a mean of visits counts the worse moves too


@pytest.mark.parametrize(
    ("options", "message"),
    [("considered=0", "considered"), ("least_range=0", "least_range"), ("tuned=false,constants=a.npz", "not both")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        agents.make(f"gumbel:{options}")
