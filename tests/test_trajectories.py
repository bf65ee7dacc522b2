"""Seeded episodes and choices that users' results rest on.

The environments and the reference players are pinned for good. The `mgssx` player alone may get stronger: then
`python -m tests.test_trajectories` writes its file again. That also records each later id that has no record yet.
"""

import itertools
import json
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.spaces import flatdim, flatten

import agents
import dtsearch_env  # noqa: F401
from tests.conftest import PROJECT
from tests.oracles.games import random_board

PINNED = json.loads((PROJECT / "tests" / "pinned" / "trajectories-1.json").read_text())
MGSSX_FILE = PROJECT / "tests" / "agents" / "mgssx-choices.json"
SEARCHES = {
    "": {},
    **{
        f" {ordering} {q}": {"ordering": ordering, "q": q}
        for ordering, q in itertools.product(("random", "plausible"), ("paper", "updated", "rich"))
    },
    " all slots": {"slots": "all", "max_nodes": 64},
    " raw": {"observation": "raw"},
    " cost range": {"node_cost": (0.001, 0.1)},
}
EPISODES = {
    "Othello-v0": ("Othello-v0", {}),
    "Othello-v0 self-play": ("Othello-v0", {"opponent": None, "opening_plies": 6, "reward": "discs"}),
    "Othello-v0 depth 2": ("Othello-v0", {"opponent": 2, "opening_plies": 8, "reward": "discs"}),
    "OthelloMeta-v0 belief": ("OthelloMeta-v0", {"reward": "belief", "split": "test"}),
    **{f"OthelloMeta-v0{name}": ("OthelloMeta-v0", options) for name, options in SEARCHES.items()},
    **{
        f"OthelloMetaGame-v0{name}": ("OthelloMetaGame-v0", {"budget": 100, "reward": "discs", **options})
        for name, options in SEARCHES.items()
    },
}
LATER_FILE = PROJECT / "tests" / "later-trajectories.json"
LATER_EPISODES = {
    "OthelloMeta-v0 deep": ("OthelloMeta-v0", {"oracle": "deep"}),
    "OthelloSearch-v0": ("OthelloSearch-v0", {"max_nodes": 64}),
    "OthelloSearch-v0 raw": ("OthelloSearch-v0", {"max_nodes": 64, "observation": "raw", "backup": "paper"}),
    **{f"GameMeta-v0 {game}": ("GameMeta-v0", {"game": game}) for game in ("go", "backgammon")},
    **{
        f"{env_id} {game}": (env_id, {"game": game, "positions": 12, "max_nodes": 64})
        for env_id, game in (("GameMeta-v0", "random-tree:width=5"), ("GameSearch-v0", "two-ply"))
    },
}
PLAYERS = [
    *("mgss2", "mgss2:cost=0.0003", "mgss2:f=critical", "mgss2:ordering=plausible,q=rich", "mgss2:q=updated", "mgss"),
    *("learned", "learned:cost=0.001", "stop", "random", "random-move", "bestfirst:nodes=200", "uct:nodes=200"),
    *("alphabeta", "alphabeta:depth=3,ordering=none", "alphabeta:depth=3,ordering=plausible"),
    *("alphabeta:depth=5,search=pvs", "alphabeta:nodes=500"),
]
MGSSX_PLAYERS = ["mgssx", "mgssx:goal=discs,cost=0.01", "mgssx:nodes=300", "mgssx:backup=blended", "mgssx:backup=paper"]
POLICIES = ["mgss2", "mgssx", "learned", "random"]


def varied_action(mask, step):
    """But for every thirtieth step not the first action, which would stop a search."""
    first, *others = np.flatnonzero(mask).tolist()
    return others[5 * step % len(others)] if others and step % 30 < 29 else first


def episodes(env_id, options, spec=None, count=3):
    """For each: its steps, the sum of its actions, its return, and a weighted mean of its observations."""
    env, summaries = gym.make(env_id, **options), []
    policy = spec and agents.make(spec, env)
    for seed in (0, *[None] * (count - 1)):
        observation, info = env.reset(seed=seed)
        weights = np.cos(np.arange(flatdim(env.observation_space)))
        actions, total, projections, done = [], 0.0, [flatten(env.observation_space, observation) @ weights], False
        while not done:
            mask = info["action_mask"][: len(observation["nodes"]) if isinstance(observation, dict) else None]
            action = policy.predict(observation)[0] if policy else varied_action(mask, len(actions))
            actions.append(int(action))
            observation, reward, done, _, info = env.step(actions[-1])
            total += reward
            projections.append(flatten(env.observation_space, observation) @ weights)
        summaries.append([len(actions), sum(actions), round(total, 5), round(float(np.mean(projections)), 5)])
    return summaries


def choices(spec):
    """Moves and node counts from the opening to the endgame, and on through a game, where a tree may be kept."""
    with warnings.catch_warnings(action="ignore"):
        player = agents.make_player(spec)
    found = [list(player.choose(random_board(seed, 8 + 4 * seed), seed)) for seed in range(12)]
    board = random_board(20, 12)
    for _ in range(8):
        found.append(list(player.choose(board, 1)))
        board = board.play(found[-1][0])
    return found


@pytest.mark.parametrize("case", EPISODES)
def test_seeded_episodes_are_as_they_were(case):
    assert np.array(episodes(*EPISODES[case])) == pytest.approx(np.array(PINNED["episodes"][case]), abs=1e-4)


@pytest.mark.parametrize("case", LATER_EPISODES)
def test_seeded_episodes_of_the_later_ids_are_as_they_were(case):
    recorded = json.loads(LATER_FILE.read_text())[case]
    assert np.array(episodes(*LATER_EPISODES[case])) == pytest.approx(np.array(recorded), abs=1e-3)


@pytest.mark.parametrize("spec", POLICIES)
def test_a_meta_policy_acts_as_it_did(spec):
    found = episodes("OthelloMeta-v0", {}, spec, 20)
    assert np.array(found) == pytest.approx(np.array(PINNED["policies"][spec]), abs=1e-4)


@pytest.mark.parametrize("spec", PLAYERS)
def test_a_reference_player_chooses_as_it_did(spec):
    assert choices(spec) == PINNED["players"][spec]


@pytest.mark.parametrize("spec", MGSSX_PLAYERS)
def test_the_mgssx_player_chooses_as_last_recorded(spec):
    assert choices(spec) == json.loads(MGSSX_FILE.read_text())[spec]


if __name__ == "__main__":
    lines = (f' "{spec}": {choices(spec)}' for spec in MGSSX_PLAYERS)
    MGSSX_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    later = json.loads(LATER_FILE.read_text())
    lines = (f' "{case}": {later.get(case) or episodes(*LATER_EPISODES[case])}' for case in LATER_EPISODES)
    LATER_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
