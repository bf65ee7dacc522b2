"""The Stable-Baselines3 form, against its own vector of single environments."""

import functools

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from dtsearch_env import Layout
from dtsearch_env.vector.sb3 import make_sb3_env
from othello import InputError
from tests.dtsearch_env.test_vector import assert_same
from tests.dtsearch_env.variants import IDS, SIX_IDS, VARIANTS, policy_for, random_actions

CASES = {name: VARIANTS[name] for name in ("Othello-v0 default", "OthelloMeta-v0 default", "OthelloMetaGame-v0 depth")}
CASES |= {f"{env_id} limited": (env_id, options | {"max_episode_steps": 3}) for env_id, options in SIX_IDS.items()}


@pytest.mark.parametrize("case", CASES)
def test_it_gives_what_single_environments_give(case):
    env_id, options = CASES[case]
    is_limited = "max_episode_steps" in options
    ours = make_sb3_env(env_id, 3, seed=4, **options)
    theirs = VecMonitor(DummyVecEnv([functools.partial(gym.make, env_id, **options)] * 3))
    theirs.seed(4)
    for env in (ours, theirs):
        env.set_options([{}, {} if is_limited else {"board": "f5d6"}, {}])
    assert_same(ours.reset(), theirs.reset())
    rng, truncations = np.random.default_rng(0), []
    while len(truncations) < (40 if is_limited else 6):
        assert_same(get_action_masks(ours), get_action_masks(theirs))
        actions = random_actions(rng, get_action_masks(ours), 0.3 if is_limited else 0.02)
        steps = [env.step(actions) for env in (ours, theirs)]
        for info in (*steps[0][3], *steps[1][3]):
            info.get("episode", {}).pop("t", None)
        assert_same(*steps)
        assert_same(ours.unwrapped.reset_infos, theirs.unwrapped.reset_infos)
        truncations += [info["TimeLimit.truncated"] for info in steps[0][3] if "episode" in info]
    assert set(truncations) == {False, is_limited}


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("learner", [PPO, MaskablePPO])
def test_stock_learners_train(env_id, learner):
    torch.set_num_threads(1)
    env = make_sb3_env(env_id, 8, **SIX_IDS[env_id])
    model = learner(policy_for(env), env, n_steps=48, batch_size=192, n_epochs=1, gamma=1.0, seed=0)
    before = model.policy.parameters_to_vector()
    after = model.learn(384).policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert (after != before).any()
    assert model.ep_info_buffer
    if learner is MaskablePPO:
        assert np.isfinite(evaluate_policy(model, env, 2, deterministic=False)).all()


def test_attributes_and_pictures():
    env = VecNormalize(make_sb3_env("OthelloMeta-v0", 2, slots=4, render_mode="rgb_array"))
    assert is_masking_supported(env)
    assert not env.has_attr("colour")
    assert Layout.of(env) == Layout(4)
    env.set_attr("node_cost", 0.5, indices=1)
    env.reset()
    assert env.get_attr("node_cost") == [0.01, 0.5]
    assert_same(env.env_method("action_masks", indices=[1]), env.env_method("action_masks")[1:])
    assert env.render().shape == (720, 1040, 3)


@pytest.mark.parametrize(
    ("env_id", "options"), [("CartPole-v1", {}), (IDS[0], {"seed": -1}), (IDS[0], {"autoreset_mode": "Disabled"})]
)
def test_bad_arguments_are_refused(env_id, options):
    with pytest.raises(InputError):
        make_sb3_env(env_id, 2, **options)
