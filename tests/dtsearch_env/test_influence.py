import math

import numpy as np
import pytest
from scipy import integrate, stats

from agents import MGSSX
from dtsearch_env.search.doubt import log_logistic, perfect_information
from dtsearch_env.search.influence import log_influence, most_influential, own_term, step_weight
from dtsearch_env.search.tree import FALL, RISE, ROOT
from tests.oracles.games import random_board
from tests.oracles.python_games import Pig

TREES = [
    {"backup": "paper", "ordering": "random", "q": "paper"},
    {"backup": "paper"},
    {"backup": "blended"},
    {"backup": "fitted"},
]


def grown(seed, plies, nodes=150, **options):
    player = MGSSX(nodes=nodes, **options)
    player.choose(random_board(seed, plies), seed)
    return player.nodes_made()


def influences_from_the_top(constants, nodes):
    """By recursion down the tree, where the code under test climbs it or keeps the best of each subtree."""
    found = {}

    def visit(index, must_rise, above, share):
        direction = RISE if must_rise else FALL
        found[index] = above + share * own_term(constants, nodes[index], direction)
        for child in np.flatnonzero(nodes["parent"] == index):
            for_parent = child != nodes["best_child"][ROOT] if index == ROOT else must_rise
            weight = step_weight(constants, nodes, child, direction)
            visit(
                child, for_parent == (nodes["sign"][child] > 0), above + share * weight, share * constants["discount"]
            )

    visit(ROOT, True, 0.0, 1.0)
    return found


@pytest.mark.parametrize("options", TREES)
@pytest.mark.parametrize("plies", [20, 52])  # the second has passes and finished games
def test_cached_influence_is_the_sum_along_each_path(options, plies):
    constants = MGSSX(**options).kind.influence.constants[0]
    for seed in range(6):
        if len(nodes := grown(seed, plies, **options)):
            expected = influences_from_the_top(constants, nodes)
            assert {index: log_influence(constants, nodes, index) for index in expected} == pytest.approx(
                expected, abs=1e-4
            )
            top, score = most_influential(nodes)
            assert [score, expected[top]] == pytest.approx([max(expected.values())] * 2, abs=1e-4)


@pytest.mark.parametrize("options", TREES)
def test_a_node_is_solved_when_no_move_below_it_is_untried(options):
    solved = 0
    for seed in range(10):
        nodes = grown(seed, 54, **options)
        complete = nodes["untried"] == 0
        for index in range(len(nodes) - 1, 0, -1):
            complete[nodes["parent"][index]] &= complete[index]
        assert np.array_equal(nodes["solved"], complete)
        assert np.array_equal(nodes["value"][complete], nodes["value"][complete].round())
        solved += (complete & (nodes["tried"] > 0)).sum()
    assert solved > 50


@pytest.mark.parametrize("gap", [0.0, 0.7, 4.0])
def test_perfect_information_is_the_mean_overshoot_of_a_normal(gap):
    node = grown(0, 20, backup="blended")[1]
    change = stats.norm(0, 1 / node["sharpness"])
    expected = integrate.quad(lambda x: (x - gap) * change.pdf(x), gap, np.inf)[0]
    assert perfect_information(node, gap) == pytest.approx(expected, abs=1e-5)


def test_the_quick_logistic_is_as_close_as_it_says():
    assert max(abs(log_logistic(x) + math.log1p(math.exp(-x))) for x in np.linspace(-20, 20, 801)) < 0.08


@pytest.mark.parametrize("backup", ["paper", "blended"])
def test_cached_influence_is_the_sum_along_each_path_through_chance_too(backup):
    player = MGSSX(nodes=300, backup=backup, game=Pig())
    player.choose(((3, 4), 2, 2, False), 0)
    constants, nodes = player.kind.influence.constants[0], player.nodes_made()
    expected = influences_from_the_top(constants, nodes)
    assert (nodes["is_chance"] & (nodes["tried"] > 1)).sum() > 10
    assert {index: log_influence(constants, nodes, index) for index in expected} == pytest.approx(expected, abs=1e-4)
    assert most_influential(nodes)[1] == pytest.approx(max(expected.values()), abs=1e-4)
