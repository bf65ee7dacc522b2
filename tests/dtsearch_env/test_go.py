"""Go's rules, notation, evaluator and shipped data."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import dtsearch
from dtsearch_core.errors import IllegalMoveError, InputError, NotationError
from dtsearch_env import check_game, make_game
from dtsearch_env.games.go.game import Go
from dtsearch_env.games.go.notation import parse_point
from dtsearch_env.measuring import calibrating
from dtsearch_env.measuring.fingerprint import behaves_as
from dtsearch_env.positions import sets
from dtsearch_env.positions.oracle import Oracle
from tests.oracles.plain_go import PlainGo

KO = "B3 C3 C4 D4 C2 D2 pass E3 D3"  # on 5 by 5, Black has just taken C3
# Black gives up two stones, White takes them, and Black's taking one back would restore this board.
TWO_FOR_ONE = "...../...../...../OOX../.X.X. X"
LONG_CYCLES = [  # the last move would bring back the board of 4, 5, 8, 13 and 47 plies before
    "E5 E3 D1 C5 B4 D4 C2 B5 C3 pass C4 E4 A5 B3 D5 C5 E5 B5",
    "D4 D3 A4 E5 E3 D1 E2 E4 B3 B4 B1 C5 C1 C3 D5 E5 C4 E4 D4",
    "A3 D3 D2 C4 E5 C3 C1 E3 D5 A4 E2 A2 E1 C2 B2 D1 E2 A1 D2 B1 C1 A2 E1",
    "A2 B2 C4 E4 E2 A5 D3 C3 D5 C1 A1 E5 D1 C5 E1 A3 C2 E3 A4 D4 B1 C1 D5 E5 A2 E4 B1 D4 A1 C1 A2 E3 A1",
    "B4 B3 A3 E3 C4 C3 A4 E1 E2 A2 E4 pass D1 B2 B1 A5 C2 B5 D4 C5 D2 A1 D3 C3 E5 B3 A2 pass C1 pass A1 pass E1 pass "
    "E3 pass D5 C5 A5 pass B2 B3 C3 pass B5 pass C5 B3 B4",
]


def as_array(plain):
    return np.array([plain.stones.get(point, 0) for point in plain.points]).reshape(plain.size, -1)


def follow_plain_game(game, rng):
    """Moves are drawn to favour captures and recaptures. Returns the ages of the positions that superko forbade."""
    state, plain, ages, held = game.start(), PlainGo(game.size), [], set()
    while moves := game.moves(state):
        options, repeated = plain.options()
        assert moves == list(options), game.format(state)
        weights = np.array(
            [1 + 30 * (len(options[move]) == len(plain.stones) or move in held) for move in moves], float
        )
        weights[-1] = 0.01 if game.fields(state)["passes"] else 3
        move = moves[rng.choice(len(moves), p=weights / weights.sum())]
        state, ages = game.play(state, move), ages + repeated
        plain.play(options[move])
        held.add(move)
        assert np.array_equal(game.stones(state), as_array(plain))
    assert game.value(state) == plain.area() - game.komi
    assert game.parse(game.format(state)) == state
    return ages


def test_the_rules_are_the_plain_ones():
    rng = np.random.default_rng(0)
    ages = [age for size in [5] * 25 + [6, 7, 8, 9] for age in follow_plain_game(Go(size), rng)]
    assert ages.count(2) >= 5  # simple ko


@pytest.mark.parametrize("text", LONG_CYCLES)
def test_superko_forbids_a_cycle_of_any_length(text):
    game, plain = Go(5), PlainGo(5)
    *moves, last = (parse_point(word, 5) for word in text.split())
    for move in moves:
        plain.play(plain.options()[0][move])
    options, ages = plain.options()
    assert max(ages) > 3
    assert game.moves(game.after(game.start(), moves)) == list(options)
    with pytest.raises(IllegalMoveError, match="would repeat an earlier position"):
        game.after(game.start(), [*moves, last])


def test_a_large_board_has_the_same_rules():
    follow_plain_game(Go(10), np.random.default_rng(0))


@pytest.mark.parametrize(("size", "games"), [(5, 30), (9, 10), (19, 1)])
def test_random_games_agree_with_open_spiel(size, games):
    pytest.importorskip("pyspiel")
    from tests.oracles.open_spiel_go import compare_random_game

    assert sum(compare_random_game(Go(size), seed)["captures"] for seed in range(games)) > games


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (f"{KO} C3", IllegalMoveError, r"move 10: white cannot play C3: it would repeat an earlier position \(ko\)"),
        (f"{TWO_FOR_ONE} A1 C1 B1", IllegalMoveError, "move 3: black cannot play B1: it would repeat an earlier"),
        (f"{TWO_FOR_ONE} pass pass A1", IllegalMoveError, "move 3: black cannot play A1: two passes have ended"),
        ("C3 C3", IllegalMoveError, "move 2: white cannot play C3: the point is taken"),
        ("A2 C3 B1 A1", IllegalMoveError, "move 4: white cannot play A1: it would be suicide"),
        ("C3 F1", NotationError, "move 2: expected pass or a point from A1 to E5, got 'F1'"),
        ("C0", NotationError, "move 1: expected pass"),
        ("...../..... X", NotationError, "expected a board of 5 rows, got 2"),
        ("...../..?../...../...../..... X", NotationError, r"row 4: expected 5 of X, O and '.', got '..\?..'"),
        ("...../...../...../...../.....", NotationError, "expected X or O after the board"),
        ("...../...../...../O..../XO... X", NotationError, "the stone at A1 has no liberty"),
    ],
)
def test_an_error_names_the_place_and_the_reason(text, error, message):
    with pytest.raises(error, match=message):
        Go(5).parse(text)


def test_a_ko_may_be_retaken_after_moves_elsewhere():
    game = Go(5)
    assert game.stones(game.parse(f"{KO} A5 A1 C3"))[2].tolist() == [0, 1, 2, 0, 2]


@pytest.mark.parametrize("move", [-1, 26, 10**6, "C3", None])
def test_a_move_is_a_code_of_the_board(move):
    with pytest.raises(IllegalMoveError, match="a whole number from 0 to 25"):
        Go(5).play(Go(5).start(), move)


@pytest.mark.parametrize("spec", ["size=4", "size=20", "size=9.5", "komi=0.25", "komi=99", "data=nowhere", "data=3"])
def test_bad_options_are_refused(spec):
    with pytest.raises(InputError, match=spec.partition("=")[0]):
        make_game(f"go:{spec}")


def test_a_state_of_another_size_is_refused():
    with pytest.raises(InputError, match="expected a state of go:size=9, got one of size 7"):
        Go(9).moves(Go(7).start())


def test_komi_goes_to_white_and_into_the_name():
    game = make_game("go:size=5,komi=-3")
    assert (game.name, make_game("go").name) == ("go:size=5,komi=-3", "go:size=9")
    assert game.value(game.parse("C3 pass pass")) == 28
    assert game.value(game.parse("C3")) == pytest.approx(Go(5).value(game.parse("C3")) + 10.5)


@pytest.mark.parametrize("spec", ["go:size=6", "go", "go:size=13"])
def test_the_contract_holds(spec):
    check_game(pickle.loads(pickle.dumps(make_game(spec))), games=1)


@pytest.mark.parametrize("size", [9, 12])
def test_values_and_priors_are_alike_under_symmetries_and_colours(size):
    game, rng = Go(size, 0), np.random.default_rng(size)
    stones = game.stones(game.after(game.start(), rng.permutation(size**2)[:24]))

    def seen(stones, player):
        state, priors = game.set_up(stones, player), np.zeros(size**2 + 1)
        priors[game.moves(state)] = game.priors(state)
        return game.value(state), priors[:-1].reshape(size, size)

    value, priors = seen(stones, 0)
    for change in (np.rot90, np.transpose, np.flipud):
        other_value, other_priors = seen(change((3 - stones) % 3), 1)
        assert other_value == pytest.approx(-value, abs=1e-3)
        assert other_priors == pytest.approx(change(priors), abs=1e-4)


def test_the_network_knows_a_capture_and_a_dead_stone():
    game = Go()
    state = game.parse("E5 D5 D6 D4 C5 G7 C4 G3 E4 G5")  # D5 and D4 have one liberty
    assert game.format_move(state, game.moves(state)[np.argmax(game.priors(state))]) == "D3"
    halves = "/".join(["...XXO..."] * 4 + [".O.XXO..."] + ["...XXO..."] * 4)
    assert game.value(game.parse(f"{halves} X")) == pytest.approx(45 - 36 - 7.5, abs=6)
    assert game.score(game.parse(f"{halves} X")) == 18 - 37 - 7.5


def test_after_a_pass_the_mover_can_have_the_score_as_it_stands():
    game = Go()
    assert game.value(game.parse("E5 pass")) == 81 - 7.5
    assert dtsearch.search(game, "E5 pass").move == game.pass_move


def test_encode_shows_the_movers_side():
    planes = Go(5).encode(Go(5).parse(KO))
    assert planes.sum(axis=(1, 2)).tolist() == [3, 4, 17, 0, 25]
    assert (planes[1, 2, 3], planes[2, 2, 2]) == (1, 0)


def test_the_shipped_data_are_of_this_evaluator():
    game = Go()
    assert behaves_as(game, game.known_calibration().evaluator_fingerprint)
    banks = [sets.positions_for(game, None, split, "search") for split in ("train", "test")]
    assert [len(bank) for bank in banks] == [1_000, 500]
    assert banks[1].move_values(0) == pytest.approx(Oracle(game, "search").move_values(banks[1].state(0)), abs=0.05)
    assert Go(9, 6.5).known_calibration() is Go(7).known_calibration() is None


def test_evaluating_measures_nothing_and_searching_pays(monkeypatch):
    monkeypatch.setattr(calibrating, "measure_by_self_play", None)
    monkeypatch.setattr(Oracle, "move_values", None)
    rows = dtsearch.evaluate(["mgssx", "mgss2", "stop"], game="go", episodes=200, ordering="plausible").rows
    regrets = {name: np.mean([row["regret"] for row in rows if row["policy"] == name]) for name in ("mgssx", "stop")}
    assert regrets["mgssx"] < regrets["stop"]
    env = gym.make("GameSearch-v0", game="go", observation="raw+state")
    assert env.observation_space.contains(env.reset(seed=0)[0])
