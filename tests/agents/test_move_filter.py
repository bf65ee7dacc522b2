"""The move filter, against the same search in plain Python."""

import numpy as np
import pytest

import agents
from dtsearch_core.errors import InputError
from dtsearch_env import CHANCE, make_game
from tests.oracles.dice_race import DiceRace

BACKGAMMON = make_game("backgammon")
OPENING = BACKGAMMON.parse("4HPwATDgc/ABMA 43")


def expectimax(game, state, plies, replies):
    """The value for player 0, and the nodes below the state."""
    if not plies or not game.moves(state):
        return game.value(state), 0
    assert game.mover(state) == CHANCE
    total, nodes = 0.0, 0
    for roll, chance in zip(game.moves(state), game.chances(state), strict=True):
        rolled = game.play(state, roll)
        moves = np.array(game.moves(rolled))[np.argsort(-np.array(game.priors(rolled)), kind="stable")[:replies]]
        best = (min if game.mover(rolled) else max)((game.play(rolled, move) for move in moves), key=game.value)
        value, below = expectimax(game, best, plies - 1, replies)
        total, nodes = total + chance * value, nodes + len(moves) + below
    return total, nodes


def dice_race():
    game = DiceRace()
    return game, game.play(game.start(None), 2), 3, "all"


@pytest.mark.parametrize(
    ("game", "state", "plies", "replies"), [(BACKGAMMON, OPENING, 1, "all"), (BACKGAMMON, OPENING, 2, 2), dice_race()]
)
def test_values_and_nodes(game, state, plies, replies):
    spec = f"filter:plies={plies},moves=2,margin=9,narrowing=1,replies={replies},gap=40"
    analysis, moves = agents.make(spec, game=game).analyze(state), game.moves(state)
    kept = sorted(moves, key=lambda move: -game.value(game.play(state, move)))[:2]
    found = {
        move: expectimax(game, game.play(state, move), plies, None if replies == "all" else replies) for move in kept
    }
    assert analysis.values == pytest.approx({move: value for move, (value, _) in found.items()}, abs=1e-6)
    assert analysis.nodes == len(moves) + sum(nodes for _, nodes in found.values())
    assert analysis.move == max(found, key=found.get)


@pytest.mark.parametrize("options", ["plies=0", "margin=0", "moves=1"])
def test_with_one_move_left_it_plays_the_evaluators_choice(options):
    moves = BACKGAMMON.moves(OPENING)
    best = max(moves, key=lambda move: BACKGAMMON.value(BACKGAMMON.play(OPENING, move)))
    assert agents.make(f"filter:{options}", game=BACKGAMMON).choose(OPENING) == (best, len(moves))


def test_narrowing_to_nothing_stops_after_one_ply():
    one, two = (agents.make(f"filter:{more},margin=1", game=BACKGAMMON) for more in ("plies=1", "narrowing=0"))
    assert one.choose(OPENING) == two.choose(OPENING)


def test_the_tree_grows_when_it_must():
    assert (
        agents.make("filter:moves=4,margin=1,narrowing=1,replies=all", game=BACKGAMMON).choose(OPENING).nodes > 25_000
    )


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="replies must be a whole number"):
        agents.make("filter:replies=some", game=BACKGAMMON)
