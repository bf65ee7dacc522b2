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
    spec = f"filter:plies={plies},moves=2,margin=9,narrowing=1,replies={replies},gap=40,mixed=false"
    spec += "" if replies == "all" else f",later_replies={replies}"
    analysis, moves = agents.make(spec, game=game).analyze(state), game.moves(state)
    kept = sorted(moves, key=lambda move: -game.value(game.play(state, move)))[:2]
    found = {
        move: expectimax(game, game.play(state, move), plies, None if replies == "all" else replies) for move in kept
    }
    assert analysis.values == pytest.approx({move: value for move, (value, _) in found.items()}, abs=1e-6)
    assert analysis.nodes == len(moves) + sum(nodes for _, nodes in found.values())
    assert analysis.move == max(found, key=found.get)


def test_mixing_weighs_the_change_of_each_ply():
    options = "moves=2,margin=9,narrowing=1,replies=1"
    values = agents.make(f"filter:{options}", game=BACKGAMMON).analyze(OPENING).values
    for move, value in values.items():
        none, one, two = (expectimax(BACKGAMMON, BACKGAMMON.play(OPENING, move), plies, 1)[0] for plies in range(3))
        assert value == pytest.approx(none + 1.08 * (one - none) + 0.93 * (two - one), abs=1e-6)


def test_by_default_the_second_ply_has_one_reply_a_roll():
    one, two = (agents.make(f"filter:plies={n},moves=2,margin=9", game=BACKGAMMON).choose(OPENING) for n in (1, 2))
    assert two.nodes - one.nodes == 2 * 21 * 21


def test_a_scaled_margin_is_narrower_in_a_settled_race():
    board = np.zeros(64, np.int8)
    board[[0, 5, 6, 32, 32 + 5, 32 + 6]] = 10, 2, 3, 1, 7, 7
    state = BACKGAMMON.state_of(board, 0, 0)
    scaled, fixed = (
        agents.make(f"filter:margin=0.001,scaled={flag}", game=BACKGAMMON).choose(state) for flag in ("true", "false")
    )
    assert scaled.nodes < fixed.nodes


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
