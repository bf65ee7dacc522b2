"""Backgammon's rules, texts, networks and oracle."""

import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
from dtsearch_core.errors import IllegalMoveError, InputError, NotationError, StorageError
from dtsearch_env import check_game, make_game
from dtsearch_env.games.backgammon.board import BAR, BOARD_SIZE, CHECKERS, OTHER
from dtsearch_env.games.backgammon.position_id import parse_roll, position_id
from dtsearch_env.games.records import record_format_of
from dtsearch_env.games.selfplay import play_out
from dtsearch_env.positions.oracle import Oracle
from dtsearch_env.positions.sets import positions_for
from tests.oracles.backgammon_peers import GNUBG, compare_with_open_spiel, gnubg_equities

GAME = make_game("backgammon")
START = "4HPwATDgc/ABMA"


def board_of(own, other):
    """Each side's checkers by its own points. The rest are off."""
    board = np.zeros(BOARD_SIZE, np.int8)
    for side, checkers in ((0, own), (OTHER, other)):
        board[side] = CHECKERS - sum(checkers.values())
        board[[side + point for point in checkers]] = list(checkers.values())
    return board


def state_of(own, other, dice):
    return GAME.state_of(board_of(own, other), 0, parse_roll(dice))


def names(state):
    return {GAME.format_move(state, move) for move in GAME.moves(state)}


def random_decisions(games):
    plies = (ply for seed in range(games) for ply in play_out(GAME, np.random.default_rng(seed), exploration=1.0))
    return [ply.state for ply in plies if ply.mover >= 0 and len(ply.moves) > 1]


def test_it_keeps_the_contract():
    check_game(GAME, games=2)


def test_every_turn_leads_to_open_spiels_boards():
    pytest.importorskip("pyspiel")
    counts = sum((compare_with_open_spiel(GAME, seed) for seed in range(20)), Counter())
    assert set(counts) == {"turns", "boards", "won by 1", "won by 2", "won by 3"}


@pytest.mark.parametrize(
    ("own", "other", "dice", "expected"),
    [
        ({24: 1}, {12: 2}, "65", {"24/18"}),  # either die but not both: the higher
        ({24: 1}, {7: 2, 12: 2}, "65", {"24/19"}),
        ({24: 1}, {7: 2}, "65", {"24/13"}),
        ({24: 1}, {7: 1}, "65", {"24/13", "24/18*/13"}),
        ({BAR: 2, 13: 2}, {6: 2}, "63", {"bar/22"}),
        ({BAR: 1, 13: 2}, {6: 2}, "66", {"pass"}),
        ({6: 1, 2: 1}, {1: 2}, "54", {"6/1 2/off", "6/off"}),
        ({2: 1, 1: 1}, {1: 2}, "65", {"2/off 1/off"}),
        ({7: 1, 3: 2}, {1: 2}, "44", {"7/off 3/off(2)"}),
        ({13: 2}, {18: 1}, "66", {"13/7*/1(2)"}),
    ],
)
def test_the_fine_points_of_the_rules(own, other, dice, expected):
    assert names(state_of(own, other, dice)) == expected


@pytest.mark.parametrize(("other", "points"), [({6: 14}, 1), ({18: 15}, 2), ({6: 14, 19: 1}, 3), ({6: 14, BAR: 1}, 3)])
def test_gammons_and_backgammons(other, points):
    state = state_of({1: 1}, other, "21")
    end = GAME.play(state, GAME.parse_move(state, "1/off"))
    assert (GAME.moves(end), GAME.value(end), GAME.parse(GAME.format(end))) == ([], points, end)


def test_rolls_have_their_chances_and_the_first_is_no_double():
    first, later = GAME.start(None), GAME.parse(START)
    assert len(names(first)) == 15
    assert np.allclose(GAME.chances(first), 1 / 15)
    chances = {GAME.format_move(later, roll): GAME.chances(later)[roll] for roll in GAME.moves(later)}
    assert chances == pytest.approx({f"{a}{b}": (1 + (a > b)) / 36 for a in range(1, 7) for b in range(1, a + 1)})


def test_every_move_reads_back_from_its_name():
    for state in random_decisions(2)[::3]:
        assert GAME.parse(GAME.format(state)) == state
        for move in GAME.moves(state)[:12]:
            assert GAME.parse_move(state, GAME.format_move(state, move)) == move


@pytest.mark.parametrize("text", ["13/7(2) 24/18(2)", "24/18, 13/7, 24/18, 13/7", " 24/18 (2)  13/7*(2)"])
def test_a_move_may_be_written_in_other_ways(text):
    state = GAME.parse(f"{START} 66")
    assert GAME.format_move(state, GAME.parse_move(state, text)) == "24/18(2) 13/7(2)"


def test_a_hit_on_the_way_must_be_named_only_if_there_is_a_choice():
    forced, free = state_of({24: 1}, {7: 1, 6: 2}, "65"), state_of({24: 1}, {7: 1, 6: 1}, "65")
    assert GAME.format_move(forced, GAME.parse_move(forced, "24/13")) == "24/18*/13"
    with pytest.raises(IllegalMoveError, match=r"may be any of .*24/1[89]\*/13, 24/1[89]\*/13"):
        GAME.parse_move(free, "24/13")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("24/18 12/10", "'12/10': there is no checker to move from 12"),
        ("24/19 13/10", "'24/19': the other side holds the point 19"),
        ("13/15", "'13/15': checkers move from higher points to lower"),
        ("24/18 13/x", "'13/x': expected points from 1 to 24"),
        ("24/18", "does not play the roll 62"),
        ("pass", "does not play the roll 62"),
        ("6/off 6/4", "bears off before all checkers are home"),
    ],
)
def test_an_illegal_move_is_told_why(text, message):
    with pytest.raises(InputError, match=message):
        GAME.parse_move(GAME.parse(f"{START} 62"), text)


@pytest.mark.parametrize(
    "text",
    [f"{START} 1-3", f" {START}:cIkFAAAAAAAA\n", f"GNU Backgammon  Position ID: {START}\n Match ID   : cIkFAAAAAAAA"],
)
def test_a_position_may_be_written_in_other_ways(text):
    assert GAME.format(GAME.parse(text)) == f"{START} 31"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a position id and the dice"),
        ("4HPwATDgc/ABM 62", "has 13 characters, not 14"),
        ("4HPwAT?gc/ABMA 62", "character 7: expected a letter"),
        (f"{START} 72", "expected two dice from 1 to 6"),
        ("////////////// 62", "the waiting side has 80 checkers"),
        (position_id(board_of({6: 2}, {19: 1})), "both sides have checkers on the mover's point 6"),
        (position_id(board_of({}, {19: 1})), "the side on roll has no checkers"),
        (position_id(board_of({6: 2}, {})) + " 21", "the game is over"),
        (position_id(board_of({6: 2}, {6: 2})) + " opening", "only the starting position"),
    ],
)
def test_a_bad_position_is_told_why(text, message):
    with pytest.raises(NotationError, match=message):
        GAME.parse(text)


@given(st.text("AAAAABCDEgw/+ 6", min_size=14, max_size=17), st.text("0123456/*() ,barof", max_size=14))
def test_any_text_is_read_or_refused(position, move):
    for read in (lambda: GAME.value(GAME.parse(position)), lambda: GAME.parse_move(GAME.parse(f"{START} 11"), move)):
        try:
            assert np.isfinite(read())
        except InputError as error:
            assert str(error)  # noqa: PT017


def test_a_game_is_read_from_its_rolls_and_moves():
    records = record_format_of(GAME)
    record = records.parse("31: 8/5 6/5 6-6: 24/18(2) 13/7(2) 52")
    assert records.transcript(record) == "31; 8/5 6/5; 66; 24/18(2) 13/7(2); 52"
    with pytest.raises(InputError, match="move 2: '9/5': there is no checker"):
        records.parse("31 9/5")


def test_the_pictures_show_every_checker():
    state = GAME.state_of(board_of({BAR: 1, 6: 7}, {13: 2}), 1, parse_roll("52"))
    assert GAME.render(state).splitlines()[-2:] == [
        "X black: 26 pips, bar 0, off 13",
        "O white: 67 pips, bar 1, off 7, to play 5-2",
    ]
    shapes = GAME.draw(state).shapes
    assert Counter(shape[1] for shape in shapes if shape[0] == "disc") == {"#22252b": 2, "#fbfaf7": 6}


def test_the_evaluator_knows_the_openings_that_all_books_agree_on():
    for dice, best in {"31": "8/5 6/5", "42": "8/4 6/4", "61": "13/7 8/7", "53": "8/3 6/3", "65": "24/13"}.items():
        state = GAME.parse(f"{START} {dice}")
        by_value = max(GAME.moves(state), key=lambda move: GAME.value(GAME.play(state, move)))
        by_prior = GAME.moves(state)[np.argmax(GAME.priors(state))]
        assert GAME.format_move(state, by_value) == GAME.format_move(state, by_prior) == best


def exact_value(state, known):
    """For player 0, by a search to the end."""
    if state not in known:
        values = [exact_value(GAME.play(state, move), known) for move in GAME.moves(state)]
        best = {-1: lambda values: np.dot(GAME.chances(state), values), 0: max, 1: min}[GAME.mover(state)]
        known[state] = best(values) if values else GAME.value(state)
    return known[state]


def test_the_oracle_finds_the_true_values_of_a_short_race():
    state, known = state_of({6: 1, 4: 1, 2: 1}, {5: 1, 3: 1, 1: 2}, "21"), {}
    children = [GAME.play(state, move) for move in GAME.moves(state)]
    exact, values = (
        np.array([exact_value(child, known) for child in children]),
        Oracle(GAME, "search").move_values(state),
    )
    assert values.argmax() == exact.argmax()
    assert abs(values.max() - exact.max()) < 0.003


def test_the_shipped_labels_are_the_oracles():
    bank = positions_for(GAME, None, "test", "search")
    assert len(bank) == 2_000
    for index in range(3):
        assert np.allclose(bank.move_values(index), Oracle(GAME, "search").move_values(bank.state(index)), atol=0.001)


@pytest.mark.skipif(not GNUBG, reason="GNU Backgammon is not installed")
def test_gnu_backgammon_reads_our_ids_and_likes_our_moves():
    bank = positions_for(GAME, 60, "test", "search")
    states, losses = [bank.state(index) for index in range(len(bank))], []
    for state, equities in zip(states, gnubg_equities(GAME, states, plies=0), strict=True):
        assert sorted(equities) == GAME.moves(state)
        sign = -1 if GAME.mover(state) else 1
        ours = max(equities, key=lambda move: sign * GAME.value(GAME.play(state, move)))
        losses.append(max(equities.values()) - equities[ours])
    assert np.mean(losses) < 0.015


def searched_tree(state):
    player = agents.make("mgssx:nodes=100", game=GAME)
    player.choose(state)
    return player.nodes_made()


def test_a_rolls_other_moves_are_measured_from_its_first():
    nodes = searched_tree(GAME.parse(f"{START} 43"))
    rolls = np.flatnonzero(nodes["is_free"])
    assert len(rolls) > 20
    assert np.array_equal(nodes["leaf_value"][rolls], -nodes["leaf_value"][rolls + 1])
    assert np.array_equal(nodes["spread"][rolls], nodes["spread"][rolls + 1])


def test_a_settled_race_has_less_spread_than_a_close_one():
    close, settled = (searched_tree(state_of({6: 3, 5: 2}, other, "21")) for other in ({5: 3, 4: 1}, {6: 7, 5: 7}))
    assert settled["spread"][1] < close["spread"][1] / 4


def test_it_survives_pickling():
    state = GAME.parse(f"{START} 62")
    assert pickle.loads(pickle.dumps(GAME)).value(state) == GAME.value(state)


def test_a_folder_without_networks_is_refused(tmp_path):
    (tmp_path / "networks.npz").write_bytes(b"no network")
    with pytest.raises(StorageError, match=r"networks\.npz: expected a dtsearch backgammon networks"):
        make_game(f"backgammon:data={tmp_path}")
