"""What every registered environment promises."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from othello import InputError
from tests.dtsearch_env.variants import IDS, SIX_IDS, policy_for, usual

pytestmark = pytest.mark.parametrize("env_id", IDS)


def make(env_id, **options):
    return gym.make(env_id, **usual(env_id), **options)


def as_list(observation):
    return [part.tolist() for part in (observation.values() if isinstance(observation, dict) else [observation])]


def carry_on(env, steps=25):
    trace = []
    for _ in range(steps):
        allowed = env.unwrapped.action_masks()
        allowed = allowed[: len(allowed) // 2] if "Search" in env.spec.id else allowed  # the rest would stop
        observation, reward, done, _, _ = env.step(np.flatnonzero(allowed)[-1])
        trace.append((as_list(observation), reward))
        if done:
            break
    return trace


def episode(env, seed):
    return [as_list(env.reset(seed=seed)[0]), *carry_on(env)]


def test_both_checkers_pass_without_a_warning(env_id):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(env_id).unwrapped)
        warnings.filterwarnings("ignore", ".*nodes has an unconventional shape")  # a table is not an image
        check_for_sb3(make(env_id))


def test_a_seed_gives_one_episode_here_and_in_another_process(env_id):
    env = make(env_id)
    first = episode(env, 5)
    assert first != episode(env, 6)
    assert first == episode(env, 5)
    script = (
        f"import sys, gymnasium; env = gymnasium.make('dtsearch_env:{env_id}', **{usual(env_id)}); env.reset(seed=5)\n"
        "assert not {'torch', 'matplotlib', 'pettingzoo', 'dtsearch_env.wrappers'} & set(sys.modules)\n"
        f"from {__name__} import episode; print(episode(env, 5))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout.strip() == repr(first)
    assert "once" not in result.stderr  # it neither compiles nor measures


def test_unseeded_resets_follow_np_random(env_id):
    def several(env, seed=None):
        """With few positions, two single episodes can be alike by chance."""
        return [episode(env, seed), *(episode(env, None) for _ in range(7))]

    env, other = make(env_id), make(env_id)
    first, second = several(env), several(env)
    assert (first, second) == (several(other, env.np_random_seed), several(other))
    assert first != second
    env.np_random, other.np_random = np.random.default_rng(1), np.random.default_rng(1)
    assert several(env) == several(other) != several(env, 1)
    other.np_random = np.random.default_rng(2)
    env.np_random = np.random.default_rng(3)
    assert several(env) != several(other)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically_and_independently(env_id, clone):
    env = make(env_id)
    env.reset(seed=1)
    carry_on(env, 3)
    twin = clone(env)
    assert carry_on(env) == carry_on(twin)
    assert episode(env, None) == episode(twin, None)


def test_bad_calls_raise_and_leave_the_environment_usable(env_id):
    env = make(env_id)
    with pytest.raises(ResetNeeded):
        env.step(0)
    expected = episode(make(env_id), 2)[1:]
    env.reset(seed=2)
    for action in (-1, env.action_space.n, 1.5, "1", None, [1, 1], [1.0], [[1], 1], [], np.array([9999])):
        with pytest.raises(InputError, match="an action must be"):
            env.step(action)
    for options in ({"bord": ""}, {"board": "XXO X"}, {"board": "f5f5"}, {"board": "X" * 64 + " O"}, {"board": 3}):
        with pytest.raises(InputError):
            env.reset(options=options)
    for seed in (-1, 1.5, "1"):
        with pytest.raises(InputError, match="a seed must be"):
            env.reset(seed=seed)
    assert carry_on(env) == expected
    assert any(env.step(0)[2] for _ in range(60))  # stop, or a1, which cannot be legal twice
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_random_actions_stay_inside_the_spaces(env_id):
    env = make(env_id)
    env.action_space.seed(0)
    observation, info = env.reset(seed=0)
    for step in range(2_000):
        observation, reward, done, truncated, info = env.step(
            env.action_space.sample(info["action_mask"] if step % 40 else None)
        )
        assert observation in env.observation_space
        assert (type(reward), type(done), truncated) == (float, bool, False)
        assert np.isfinite(reward)
        if done:
            observation, info = env.reset()


def test_rendering_follows_the_episode(env_id):
    for mode in ("ansi", "rgb_array"):
        env = make(env_id, render_mode=mode)
        env.reset(seed=0)
        before = env.render()
        carry_on(env, 5)
        assert not np.array_equal(before, env.render())


def test_stock_learners_train_in_spawned_workers(env_id):
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import DQN, PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    torch.set_num_threads(1)
    spawned = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "spawn"}}
    spawned = {} if "Search" in env_id else spawned  # which takes seconds, and is alike for every id
    env = make_vec_env(f"dtsearch_env:{env_id}", 2, env_kwargs=SIX_IDS[env_id], **spawned)
    try:
        for learner, options in ((PPO, {"n_epochs": 1}), (MaskablePPO, {"n_epochs": 1}), (DQN, {"buffer_size": 4_000})):
            options |= {} if learner is DQN else {"n_steps": 128}
            model = learner(policy_for(env), env, gamma=1.0, seed=0, **options)
            before = model.policy.parameters_to_vector()
            after = model.learn(256).policy.parameters_to_vector()
            assert np.isfinite(after).all()
            assert (after != before).any()
    finally:
        env.close()
