"""Seeded episodes that users' results rest on. If one changes, so must the id's version.

`python -m tests.dtsearch_env.test_trajectories` prints every case's present values.
"""

import gymnasium as gym
import numpy as np
import pytest

import dtsearch_env  # noqa: F401

CASES = {
    "Othello-v0": ("Othello-v0", {}),
    "Othello-v0 self-play": ("Othello-v0", {"opponent": None, "opening_plies": 6, "reward": "discs"}),
    "Othello-v0 depth 2": ("Othello-v0", {"opponent": 2, "opening_plies": 8, "reward": "discs"}),
    "OthelloMeta-v0": ("OthelloMeta-v0", {}),
    "OthelloMetaGame-v0": ("OthelloMetaGame-v0", {"budget": 100, "reward": "discs"}),
}
# For each episode: its steps, the sum of its actions, its return, and a weighted mean of its observations.
PINNED = {
    "Othello-v0": [(31, 941, 1.0, -2.0837), (30, 941, -1.0, -2.0192), (30, 993, -1.0, -0.063)],
    "Othello-v0 self-play": [(53, 1700, 6.0, -0.6427), (54, 1757, -6.0, 0.147), (54, 1675, -14.0, 0.0043)],
    "Othello-v0 depth 2": [(28, 1106, -54.0, -1.4175), (28, 1057, -48.0, -0.0233), (28, 1035, -54.0, 1.9534)],
    "OthelloMeta-v0": [(30, 227, -0.29, -1.2826), (30, 241, -0.29, -0.7695), (30, 225, -0.29, 1.5246)],
    "OthelloMetaGame-v0": [(103, 698, -34.0, 0.3471), (103, 745, -32.0, 0.1713), (103, 776, -48.0, 0.1133)],
}


def choose(mask, step):
    """Varied, and but for every thirtieth step not the first action, which would stop a search."""
    first, *others = np.flatnonzero(mask).tolist()
    return others[5 * step % len(others)] if others and step % 30 < 29 else first


def episodes(env_id, options, count=3):
    env, summaries = gym.make(env_id, **options), []
    for seed in (0, *[None] * (count - 1)):
        observation, info = env.reset(seed=seed)
        weights = np.cos(np.arange(observation.size))
        actions, total, projections, done = [], 0.0, [observation.ravel() @ weights], False
        while not done:
            actions.append(choose(info["action_mask"], len(actions)))
            observation, reward, done, _, info = env.step(actions[-1])
            total += reward
            projections.append(observation.ravel() @ weights)
        summaries.append((len(actions), sum(actions), round(total, 4), round(float(np.mean(projections)), 4)))
    return summaries


@pytest.mark.parametrize("case", CASES)
def test_seeded_episodes_are_as_they_were(case):
    assert np.array(episodes(*CASES[case])) == pytest.approx(np.array(PINNED[case]), abs=1e-3)


if __name__ == "__main__":
    for case, (env_id, options) in CASES.items():
        print(f'    "{case}": {episodes(env_id, options)},')
