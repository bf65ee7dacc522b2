"""`mgssx`'s paired search, against the same sums in plain Python."""

import pickle

import numpy as np
import pytest

import agents
from dtsearch.replay.recording import record
from dtsearch_core.errors import InputError, StorageError
from dtsearch_core.seeds import Bits
from dtsearch_env import CHANCE, make_game
from dtsearch_env.backups.paired import PROBES
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.growth.paired_search import PAIRED_FILE, load_paired, paired_search, save_paired
from dtsearch_env.measuring.calibrating import calibration_for
from dtsearch_env.meta.view import root_values
from dtsearch_env.positions.sets import positions_for
from train.fitting.paired import fit_level, probe_fully, replay, weigh_all

GAME = make_game("backgammon")
CALIBRATION, CONSTANTS = calibration_for(GAME, None), load_paired(GAME.data_folder / PAIRED_FILE)
BANK = positions_for(GAME, 200, "train", "search")
STATES = [BANK.state(at) for at in range(len(BANK))]
OPENING = GAME.parse("4HPwATDgc/ABMA 43")


def one_turn(state, replies, gap):
    """For player 0: a chance node's correction, the best reply to each roll, and the nodes that it takes."""
    if not GAME.moves(state):
        return 0.0, [state] * 21, 0
    assert GAME.mover(state) == CHANCE
    bests, nodes = [], 0
    for roll in GAME.moves(state):
        rolled = GAME.play(state, roll)
        gaps = np.log(max(GAME.priors(rolled))) - np.log(np.maximum(GAME.priors(rolled), 1e-300))
        places = [place for place in np.argsort(gaps, kind="stable")[:replies] if round(24 * gaps[place]) <= 24 * gap]
        children = [GAME.play(rolled, GAME.moves(rolled)[place]) for place in places]
        bests.append((min if GAME.mover(rolled) else max)(children, key=GAME.value))
        nodes += len(children)
    return np.dot(GAME.chances(state), list(map(GAME.value, bests))) - GAME.value(state), bests, nodes


def fully_probed(state):
    """The value for player 0, and the nodes below the state."""
    first, replies, nodes = one_turn(state, 4, 2)
    value = GAME.value(state) + first
    for rank, (chance, reply) in enumerate(zip(GAME.chances(state), replies, strict=True)):
        second, answers, more = one_turn(reply, 1, 0)
        third, _, most = one_turn(answers[(8 * rank + 5) % 21], 1, 0)
        value, nodes = value + chance * (second + 0.55 * third), nodes + more + most
    return value, nodes


@pytest.mark.parametrize("player", [0, 1])
def test_at_no_cost_every_probe_is_made(player):
    state = next(state for state in STATES if len(GAME.moves(state)) == 2 and GAME.mover(state) == player)
    q_model = CALIBRATION.model("plausible", "rich").copy()
    q_model["offset"] = 0  # so that a leaf value is the evaluator's
    search = paired_search(CONSTANTS, rules_of(GAME), q_model, 0.0)
    move, nodes = search.run(state, 2, Bits(0), 10_000)
    found = {move: fully_probed(GAME.play(state, move)) for move in GAME.moves(state)}
    expected = {move: value * (1 - 2 * player) for move, (value, _) in found.items()}
    assert root_values(search.kind, search.nodes, search.rows) == pytest.approx(expected, abs=1e-5)
    assert (move, nodes) == (max(expected, key=expected.get), 2 + sum(nodes for _, nodes in found.values()))


def test_the_last_rolls_of_a_race_are_played_exactly():
    board = np.zeros(64, np.int8)
    board[[0, 2, 6, 32, 32 + 6]] = 13, 1, 1, 14, 1
    state = GAME.state_of(board, 0, GAME.parts(GAME.parse("4HPwATDgc/ABMA 21"))[2])
    analysis = agents.make("mgssx:cost=0", game=GAME).analyze(state)
    assert GAME.format_move(state, analysis.move) == "6/5 2/off"
    # The other side bears off from its six point with 27 throws of 36. Else we do from our five point, with 31.
    assert analysis.values[analysis.move] == pytest.approx(2 * (9 / 36) * (31 / 36) - 1, abs=0.02)


def test_the_tuner_plays_the_same_search_from_its_records():
    states, costs = STATES[:12], np.array([1e-5, 1e-6])
    contests, prices = probe_fully(GAME, CALIBRATION, states, np.inf)
    weigh_all(CONSTANTS, contests)
    totals, truths = np.zeros((2, 2)), contests["estimate"][:, :, PROBES].copy()
    replay(CONSTANTS, contests, prices, truths, np.log(costs / CALIBRATION.unit), totals)
    for cost, (_, nodes) in zip(costs, totals, strict=True):
        player = agents.make(f"mgssx:cost={cost},reuse=false", game=GAME)
        assert nodes == sum(player.choose(state).nodes - len(GAME.moves(state)) for state in states) > 0


def test_it_has_less_regret_than_one_ply_of_the_filter_on_as_few_nodes():
    def measure(spec):
        choices = list(map(agents.make(spec, game=GAME).choose, STATES))
        labels = [dict(zip(GAME.moves(state), BANK.move_values(at), strict=True)) for at, state in enumerate(STATES)]
        return np.mean(
            [(max(row.values()) - row[move], nodes) for row, (move, nodes) in zip(labels, choices, strict=True)], 0
        )

    assert (measure("mgssx:cost=0.00001") < measure("filter:plies=1")).all()


def test_a_level_finds_the_weights_and_the_scale_of_made_up_errors():
    rng = np.random.default_rng(0)
    gaps, features = rng.normal(size=(20_000, 2)), np.column_stack([np.ones(20_000), rng.normal(size=20_000)])
    weights, doubt = fit_level(
        gaps, features, gaps @ (0.9, 0.4) + np.exp(features @ (-1, 0.6)) * rng.standard_t(3, 20_000)
    )
    assert [*weights, *doubt] == pytest.approx([0.9, 0.4, -1, 0.6], abs=0.03)


def test_a_kept_subtree_is_not_paid_for_again():
    player = agents.make("mgssx:cost=0", game=GAME)
    player.choose(OPENING)
    nodes = player.nodes_made()
    kept = max(np.flatnonzero((nodes["depth"] == 2) & (nodes["untried"] > 0)), key=lambda index: nodes["size"][index])
    state = player.kind.rules.read(player.rows_made()[kept])
    again, fresh = player.analyze(state), agents.make("mgssx:cost=0", game=GAME).analyze(state)
    assert again.values == pytest.approx(fresh.values)
    assert again.nodes < fresh.nodes


def test_a_budget_is_kept_and_the_search_can_be_replayed_and_pickled():
    player = agents.make("mgssx:nodes=150", game=GAME)
    choice = player.choose(OPENING)
    assert choice.nodes == record(player, OPENING, 0)["nodesHeld"] == 150
    copy = pickle.loads(pickle.dumps(player))
    copy.new_game()
    assert copy.choose(OPENING) == choice


def test_options_for_another_kind_of_tree_give_the_search_by_influence():
    specs = "mgssx", "mgssx:backup=paired", "mgssx:backup=blended", "mgssx:q=paper", "mgssx:goal=win"
    assert [agents.make(spec, game=GAME).is_paired for spec in specs] == [True, True, False, False, False]


@pytest.mark.parametrize(("spec", "game"), [("backup=paired", "othello"), ("backup=paired,ordering=random", GAME)])
def test_it_is_refused_where_it_does_not_fit(spec, game):
    with pytest.raises(InputError, match="backup=paired needs"):
        agents.make(f"mgssx:{spec}", game=game)


def test_a_file_reads_back_unless_its_constants_are_wild(tmp_path):
    save_paired(tmp_path / "same.npz", CONSTANTS, {})
    assert load_paired(tmp_path / "same.npz").tobytes() == CONSTANTS.tobytes()
    wild = CONSTANTS.copy()
    wild["weights"]["shared"] = 1e9
    save_paired(tmp_path / "wild.npz", wild, {})
    with pytest.raises(StorageError, match="'shared' within"):
        load_paired(tmp_path / "wild.npz")
