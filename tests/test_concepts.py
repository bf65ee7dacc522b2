"""Holds each number in docs/concepts.md to the episode that the page's own code plays."""

import itertools
import re

import pytest

from dtsearch_env import Verdict
from dtsearch_env.games.othello.bank import Positions
from othello import move_name, parse_move
from othello.oracle import deep_move_values
from tests.conftest import PROJECT
from tests.test_project import PYTHON_BLOCK

PAGE = (PROJECT / "docs" / "concepts.md").read_text()


@pytest.fixture(scope="module")
def episode():
    """The tree before each action, each step's reward, and the last `info`."""
    names = {}
    exec(PYTHON_BLOCK.findall(PAGE)[0], names)
    env, observation, trees, rewards, done = names["env"], names["observation"], [], [], False
    while not done:
        trees.append(env.unwrapped.tree())
        observation, reward, done, _, info = env.step(names["MGSS2"]().predict(observation)[0])
        rewards.append(reward)
    return trees, rewards, info


def named(tree):
    """By move. Of two nodes with one name, it has the earlier."""
    return {move_name(node.move): node for node in reversed(list(tree)[1:])}


def test_every_number_is_the_episodes(episode):
    trees, rewards, info = episode
    start, first, second, last = (named(trees[step]) for step in (0, 1, 2, -1))
    cost, saved, board = trees[0].node_cost, info["stop_regret"] - info["regret"], trees[0].state
    oracle = dict(zip(map(move_name, board.legal_moves()), Positions.of(None, "test").move_values(15009), strict=True))
    deep = deep_move_values(board)
    claims = [
        f"b2 is best at {start['b2'].value:.1f}, ahead of e1 at {start['e1'].value:.1f}.",
        f"here {cost} discs",
        f"White has {start['b2'].untried} replies to b2",
        f"a mean of {-start['b2'].q_mean:.1f} and a standard deviation of {start['b2'].q_sd:.1f}.",
        f"that gain is {trees[0].voc(trees[0].slots[0], 1):.3f} discs",
        f"White's {start['e1'].untried} replies",
        f"together have {trees[0].voc(1, start['e1'].untried):.3f}.",
        f"for e1 is {start['e1'].benefit:.3f}.",
        f"rises a little, to {first['b2'].value:.1f},",
        f"b2 falls to {second['b2'].value:.1f},",
        f"With c8 at {second['c8'].value:.1f},",
        f"e1's VOC is down to {last['e1'].benefit:.3f},",
        f"e1's influence is {last['e1'].influence:.3f},",
        f"puts e1 at {oracle['e1']:.1f} and b2 at {oracle['b2']:.1f}.",
        f"with a regret of {info['stop_regret']:.2f} discs. MGSS2 played {move_name(info['move'])},",
        f"{saved:.2f} - {len(rewards) - 1} × {cost} = {sum(rewards):.2f} discs",
        f"but only by {deep[parse_move('e1')] - deep[parse_move('b2')]:.1f} discs",
    ]
    for step, (before, after) in enumerate(itertools.pairwise(trees)):
        new, node = after[-1], before[after[-1].parent]
        claims.append(
            f"| {step + 1} | {move_name(node.move)} | {node.benefit:.3f} | {move_name(new.move)} at {new.value:.1f} "
            f"| {move_name(after.best_move)} | {rewards[step]:+.2f} |"
        )
    prose = " ".join(PYTHON_BLOCK.sub("", PAGE).replace("−", "-").split())
    assert [claim for claim in claims if claim not in prose] == []
    for claim in claims:
        prose = prose.replace(claim, "")
    assert re.findall(r"\d+\.\d+", prose) == []


def test_the_nodes_that_it_calls_irrelevant_are(episode):
    trees, _, info = episode
    assert {name for name, node in named(trees[2]).items() if node.verdict != Verdict.RELEVANT} == {"b2", "d8"}
    assert (trees[0].voc(1, 1), info["regret"]) == (0, 0)
