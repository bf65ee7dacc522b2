"""Gymnasium's wrappers and ours on every id. The oracle is a bare environment with the same seed."""

import copy

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers as theirs
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import iterate
from imageio_ffmpeg import read_frames

from dtsearch_core.errors import InputError
from dtsearch_env import wrappers as ours
from tests.dtsearch_env.test_vector import assert_same
from tests.dtsearch_env.variants import SIX_IDS, random_actions

every_id = pytest.mark.parametrize("env_id", SIX_IDS)
every_form = pytest.mark.parametrize("is_vector", [False, True])
REASONS = ["stop", "node_cap", "invalid_action"]


def make(env_id, is_vector=False, **options):
    options = SIX_IDS[env_id] | options
    return gym.make_vec(env_id, 2, **options) if is_vector else gym.make(env_id, **options)


def run(env, steps=40, convert=lambda value: value):
    """Each step of seeded random play, with whatever resets it needs."""
    rng, is_vector = np.random.default_rng(0), isinstance(env, gym.vector.VectorEnv)
    env.reset(seed=0)
    for _ in range(steps):
        masks = np.stack(env.unwrapped.call("action_masks")) if is_vector else env.unwrapped.action_masks()[None]
        actions = random_actions(rng, masks, 0.3)
        step = env.step(convert(actions if is_vector else actions[0]))
        yield step
        ended = step[2] | step[3]
        if not is_vector and ended:
            env.reset()
        elif is_vector and ended.any() and env.unwrapped.autoreset_mode is AutoresetMode.DISABLED:
            env.reset(options={"reset_mask": ended})


def as_numpy(value):
    if isinstance(value, dict):
        return {key: as_numpy(part) for key, part in value.items()}
    assert isinstance(value, torch.Tensor)
    return value.numpy()


def check_numbers(numeric, plain, env_id, moves=None):
    """One environment's `info` with the wrapper and without it."""
    for key in plain.keys() | numeric.keys():
        expected = plain.get(key, -1 if key in ("move", "stop_reason", "regret", "stop_regret") else 0)
        if isinstance(expected, str | tuple):
            expected = (REASONS if key == "stop_reason" else moves).index(expected)
        assert np.allclose(numeric[key], expected, rtol=1e-6, atol=0), (env_id, key)


def moves_at_root(env):
    env = env.unwrapped
    return env.game.moves(env.tree().state) if hasattr(env, "tree") else None


@every_id
def test_numpy_to_torch(env_id):
    env, bare, keys = theirs.NumpyToTorch(ours.NumericInfo(make(env_id))), make(env_id), set()
    for step, plain in zip(run(env, convert=torch.tensor), run(bare), strict=True):
        assert_same((as_numpy(step[0]), *step[1:4]), plain[:4])
        check_numbers(as_numpy(step[4]), plain[4], env_id, moves_at_root(bare))
        keys |= {frozenset(step[4])}
    assert keys == {frozenset(env.reset()[1])}


@every_id
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("kind", ["vector_entry_point", "sync"])
def test_numpy_to_torch_on_a_vector(env_id, mode, kind):
    def vector():
        options = {"vector_kwargs": {"autoreset_mode": mode}} if kind == "sync" else {"autoreset_mode": mode}
        return make(env_id, True, vectorization_mode=kind, max_episode_steps=4, **options)

    envs, bare, ends = theirs.vector.NumpyToTorch(ours.vector.NumericInfo(vector())), vector(), 0
    roots = []  # each row's moves, noted before a step can reset it

    def note_roots(actions):
        roots[:] = map(moves_at_root, bare.envs)
        return actions

    for step, plain in zip(run(envs, convert=torch.tensor), run(bare, convert=note_roots), strict=True):
        assert_same(tuple(map(as_numpy, step[:4])), plain[:4])
        infos, plain_infos = as_numpy(step[4]), plain[4]
        if "final_obs" in plain_infos:
            lasts = iterate(envs.observation_space, infos["final_obs"])
            for last, expected in zip(lasts, plain_infos["final_obs"], strict=True):
                assert_same(last, last if expected is None else expected)
            infos, plain_infos = infos["final_info"], plain_infos["final_info"]
        names = [key for key in infos if not key.startswith("_")]
        for row in np.flatnonzero(plain_infos["_action_mask"]):
            present = {key: plain_infos[key][row] for key in names if plain_infos.get(f"_{key}", [0, 0])[row]}
            assert present.keys() == {key for key in names if infos[f"_{key}"][row]}
            check_numbers({key: infos[key][row] for key in names}, present, env_id, roots[row])
        ends += plain[2].sum()
    assert ends


def test_both_wrappers_work_on_worker_processes():
    def wrapped(kind):
        options = {"vectorization_mode": kind, "vector_kwargs": {"autoreset_mode": AutoresetMode.SAME_STEP}}
        return ours.vector.NumericInfo(ours.vector.MaskInObservation(make("GameMeta-v0", True, **options)))

    envs = wrapped("async")
    assert_same(list(run(envs)), list(run(wrapped("sync"))))
    envs.close()


def test_numpy_to_torch_hands_on_an_index():
    env, bare = theirs.NumpyToTorch(ours.NumericInfo(make("OthelloMeta-v0"))), make("OthelloMeta-v0")
    assert_same(env.reset(seed=0, options={"index": 5})[0].numpy(), bare.reset(seed=0, options={"index": 5})[0])


def test_without_an_oracle_there_is_no_regret():
    env = ours.NumericInfo(make("OthelloMeta-v0", reward="belief"))
    env.reset(options={"board": "f5"})
    info = env.step(0)[4]
    assert (info["stop_reason"], info["regret"]) == (0, -1)


@every_id
@every_form
def test_record_episode_statistics(env_id, is_vector):
    env = (theirs.vector if is_vector else theirs).RecordEpisodeStatistics(make(env_id, is_vector))
    totals, expected = np.zeros(1 + is_vector), []
    for step in run(env):
        totals, ended = totals + step[1], np.atleast_1d(step[2])
        expected += totals[ended].tolist()
        totals[ended] = 0
    assert any(expected)
    assert list(env.return_queue) == pytest.approx(expected)


@every_id
@every_form
def test_flatten_and_normalize_observation(env_id, is_vector):
    module, bare = theirs.vector if is_vector else theirs, make(env_id, is_vector)
    flat = module.FlattenObservation(make(env_id, is_vector))
    is_dict = isinstance(bare.observation_space, gym.spaces.Dict)
    normal = module.NormalizeObservation(copy.deepcopy(flat if is_dict else bare))
    for (plain, *_), (flattened, *_), (normalized, *_) in zip(run(bare), run(flat), run(normal), strict=True):
        parts = plain.values() if is_dict else [plain]
        assert np.array_equal(flattened, np.concatenate([part.reshape((2, -1)[not is_vector :]) for part in parts], -1))
        assert flattened in flat.observation_space
        restored = normalized * np.sqrt(normal.obs_rms.var + normal.epsilon) + normal.obs_rms.mean
        assert np.allclose(restored.reshape(flattened.shape), flattened, atol=1e-4)
        assert normalized in normal.observation_space


@every_id
@every_form
def test_record_video(env_id, is_vector, tmp_path):
    env = make(env_id, is_vector, render_mode="rgb_array")
    options = {"step_trigger": lambda step: step == 0, "video_length": 2, "gc_trigger": None}
    env = (theirs.vector if is_vector else theirs).RecordVideo(env, str(tmp_path / "videos"), **options)
    pictures = [np.array(env.unwrapped.render()) for _ in run(env, 2)]
    env.close()
    (file,) = (tmp_path / "videos").iterdir()
    header, *frames = read_frames(file)
    assert len(frames) >= 2
    first = np.frombuffer(frames[0], np.uint8).reshape(*header["size"][::-1], 3)
    expected = np.concatenate(pictures[0], axis=int(len(first) == len(pictures[0][0]))) if is_vector else pictures[0]
    assert np.abs(first.astype(int) - expected).mean() < 4 < expected.std() / 4


@every_id
def test_mask_in_observation(env_id):
    env, bare = ours.MaskInObservation(make(env_id), keys=("obs", "mask")), make(env_id)
    for step, plain in zip(run(env), run(bare), strict=True):
        assert_same(step, ({"obs": plain[0], "mask": bare.action_masks()}, *plain[1:]))
        assert step[0] in env.observation_space
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(gym.make(ours.NumericInfo(env).spec), skip_render_check=True)


@every_id
@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_vectors_masks_are_those_of_wrapped_single_environments(env_id, mode):
    envs = ours.vector.MaskInObservation(make(env_id, True, autoreset_mode=mode))
    options = {"vector_kwargs": {"autoreset_mode": mode}, "wrappers": [ours.MaskInObservation]}
    singles = make(env_id, True, vectorization_mode="sync", **options)
    assert envs.observation_space == singles.observation_space
    assert_same(list(run(envs)), list(run(singles)))
    assert_same(*(each.reset(options={"reset_mask": np.array([False, True])}) for each in (envs, singles)))


def test_our_vector_wrappers_commute_and_hand_on_where():
    numeric, masked = ours.vector.NumericInfo, ours.vector.MaskInObservation
    pair = [
        outer(inner(make("OthelloSearch-v0", True, autoreset_mode="SameStep")))
        for outer, inner in ((numeric, masked), (masked, numeric))
    ]
    assert_same(*(list(run(envs)) for envs in pair))
    for envs in pair:
        observations, _, ended, _, _ = envs.step([0, 0], where=[False, True])
        assert ended.tolist() == [False, True]
        assert_same(observations["action_mask"], envs.unwrapped.action_masks())


@pytest.mark.parametrize("name", ["NumericInfo", "MaskInObservation"])
def test_the_wrong_kind_of_environment_is_refused(name):
    single, vector = getattr(ours, name), getattr(ours.vector, name)
    for wrapper, env, message in (
        (single, make("Othello-v0", True), f"wrappers.vector.{name}"),
        (vector, make("Othello-v0"), f"wrappers.{name}"),
        (single, gym.make("CartPole-v1"), "dtsearch environment"),
        (vector, gym.make_vec("CartPole-v1"), "dtsearch environment"),
    ):
        with pytest.raises(InputError, match=message):
            wrapper(env)


@pytest.mark.parametrize("keys", ["om", ("obs",), ("obs", "obs"), (1, 2)])
def test_bad_keys_are_refused(keys):
    with pytest.raises(InputError, match="keys must be"):
        ours.MaskInObservation(make("Othello-v0"), keys)
