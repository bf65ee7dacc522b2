"""The fitted search, against plain NumPy and recursion."""

import contextlib

import numpy as np
import pytest
from hypothesis import given

import agents
from agents import MGSSX
from dtsearch_env.backups.fitted import INPUTS, NETWORK, PULLS, back_up_node, read_inputs
from dtsearch_env.growth.search_model import SHIPPED_FILE, save_constants, shipped_constants
from dtsearch_env.search.parts import record_of
from dtsearch_env.search.tree import ROOT
from othello import Board, InputError
from tests.damage import EDITS, edited
from tests.oracles.games import random_board

FITTED = record_of(NETWORK, shipped_constants())[0]


def trees_of_a_game(seed, plies, moves=4, **options):
    """The later ones grow from kept subtrees."""
    player, board = MGSSX(nodes=150, tuned=False, **options), random_board(seed, plies)
    for _ in range(moves):
        if board.is_over():
            return
        move = player.choose(board, 0).move
        if len(board.legal_moves()) > 1:
            yield player.nodes_made().copy()
        board = board.play(move)


def trees(**options):
    found = [tree for seed in range(3) for plies in (20, 50) for tree in trees_of_a_game(seed, plies, **options)]
    assert any(tree["solved"].any() for tree in found)
    assert max(map(len, found)) > 200
    return found


def children(nodes, index):
    return np.flatnonzero(nodes["parent"] == index)


def test_each_value_is_the_papers_backup_and_the_networks_correction():
    for nodes in trees():
        for index in np.flatnonzero(~nodes["solved"])[1:]:
            inputs, node = np.zeros(INPUTS, np.float32), nodes[index]
            backup = read_inputs(nodes.copy(), index, inputs)
            hidden = np.maximum(inputs @ FITTED["hidden_weights"] + FITTED["hidden_biases"], 0)
            correction, log_error = FITTED["output_weights"] @ hidden + FITTED["output_biases"]
            expected = backup + correction * node["spread"] if node["tried"] else node["leaf_value"]
            assert node["value"] == pytest.approx(np.clip(expected, -63.9922, 63.9922), abs=1e-3)
            assert node["log_error"] == pytest.approx(np.log(node["spread"]) + np.clip(log_error, -3, 3), abs=1e-3)


def test_a_pull_draws_a_value_its_share_of_the_way_to_another_estimate():
    nodes = trees()[0]
    for name, field in zip(PULLS, ("leaf_value", "line_value", "mean_value"), strict=True):
        network = record_of(NETWORK, shipped_constants())
        network[name] = 0.1, 0.35
        for index in np.flatnonzero(nodes["tried"])[1:20]:
            node, pulled = nodes[index], nodes.copy()
            start = read_inputs(pulled, index, np.zeros(INPUTS, np.float32)) if field == "leaf_value" else node["best"]
            back_up_node(network[0], pulled, index)
            expected = (0.1 + 0.05 * np.log(node["size"])) * (node[field] - start)
            assert pulled["value"][index] - node["value"] == pytest.approx(expected, abs=1e-3)


def test_updating_one_path_gives_what_backing_up_the_whole_tree_does():
    for nodes in trees():
        afresh = nodes.copy()
        for name in ("best", "second", "mean_value", "line_value", "correction", "log_error", "sharpness"):
            afresh[name][1:][nodes["tried"][1:] > 0] = np.nan
        for index in range(len(nodes) - 1, ROOT, -1):
            back_up_node(FITTED, afresh, index)
        for name in ("value", "best_child", "sharpness"):
            assert np.array_equal(afresh[name], nodes[name])


def test_a_node_knows_the_mean_of_its_subtree_and_the_end_of_its_best_line():
    def leaf_values(nodes, index):
        below = [nodes["sign"][child] * leaf_values(nodes, child) for child in children(nodes, index)]
        return np.concatenate([[nodes["leaf_value"][index]], *below])

    def line_end(nodes, index):
        best = max(children(nodes, index), key=lambda child: nodes["sign"][child] * nodes["value"][child], default=0)
        return nodes["sign"][best] * line_end(nodes, best) if best else nodes["leaf_value"][index]

    for nodes in trees():
        for index in children(nodes, ROOT):
            assert nodes["mean_value"][index] == pytest.approx(leaf_values(nodes, index).mean(), abs=1e-3)
            assert nodes["line_value"][index] == line_end(nodes, index)


@pytest.mark.parametrize(
    ("options", "is_fitted"),
    [
        ({}, True),
        ({"myopic": 0}, True),
        ({"myopic": 8}, False),
        ({"ordering": "random"}, False),
        ({"q": "paper"}, False),
    ],
)
def test_another_kind_of_tree_falls_back_on_the_blend(options, is_fitted):
    backup, board = "fitted" if is_fitted else "blended", random_board(0, 20)
    assert MGSSX(**options).analyze(board, 0) == MGSSX(backup=backup, **options).analyze(board, 0)
    if not is_fitted:
        with pytest.raises(InputError, match="the fitted backup needs"):
            MGSSX(backup="fitted", **options)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("discount", -1, "above 0"), ("bar_slope", 0, "above 0"), ("leaf", 1e9, "within"), ("size", np.nan, "not finite")],
)
def test_a_model_with_a_senseless_constant_is_refused(tmp_path, name, value, message):
    models = shipped_constants().copy()
    models[name] = value
    save_constants(tmp_path / "mine.npz", models, {})
    with pytest.raises(InputError, match=f"mine.npz: expected '{name}'.*{message}"):
        agents.make(f"mgssx:model={tmp_path / 'mine.npz'}")


@given(EDITS)
def test_a_damaged_model_is_refused_or_plays(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "damaged-search.npz"
    path.write_bytes(edited(SHIPPED_FILE.read_bytes(), edits))
    with contextlib.suppress(InputError):
        assert MGSSX(nodes=20, model=path).choose(Board()).move in (19, 26, 37, 44)
