"""The native vector environments, against Gymnasium's own vector of single ones."""

import copy
import multiprocessing
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from agents import MGSS2, MGSSX
from dtsearch_core.threads import share_rows
from othello import IllegalMoveError, InputError
from tests.dtsearch_env.variants import ENDGAMES, IDS, SIX_IDS, VARIANTS, Soak, random_actions, usual

every_id = pytest.mark.parametrize("env_id", IDS)


def assert_same(ours, theirs):
    """Equal all the way down, in types too."""
    assert type(ours) is (dict if isinstance(theirs, dict) else type(theirs))
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours:
            assert_same(ours[key], theirs[key])
    elif isinstance(ours, tuple | list) or getattr(ours, "dtype", None) == np.dtype(object):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    elif isinstance(ours, np.ndarray):
        assert ours.dtype == theirs.dtype
        assert np.array_equal(ours, theirs)
    else:
        assert ours == theirs


def with_singles(env_id, count, mode=AutoresetMode.NEXT_STEP, **options):
    singles = gym.make_vec(env_id, count, "sync", {"autoreset_mode": mode}, **options)
    return gym.make_vec(env_id, count, autoreset_mode=mode, **options), singles


def trace(envs, steps=30):
    rng = np.random.default_rng(0)
    return [envs.step(random_actions(rng, envs.action_masks())) for _ in range(steps)]


def seeded_trace(env_id, threads=2, count=96):
    envs = gym.make_vec(
        f"dtsearch_env:{env_id}",
        count,
        threads=threads,
        **({"opponent": 3} if env_id == IDS[0] else SIX_IDS[env_id] if env_id.startswith("Game") else {}),
    )
    return [envs.reset(seed=0), *trace(envs, 12)]


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_batch_gives_what_single_environments_give(variant, mode):
    env_id, options = VARIANTS[variant]
    envs, singles = with_singles(env_id, 3, mode, **options)
    assert (envs.observation_space, envs.action_space) == (singles.observation_space, singles.action_space)
    assert_same(envs.reset(seed=7), singles.reset(seed=7))
    rng, episodes = np.random.default_rng(0), 0
    while episodes < 4:
        assert_same(envs.action_masks(), np.stack(singles.call("action_masks")))
        actions = random_actions(rng, envs.action_masks())
        step = envs.step(actions)
        assert_same(step, singles.step(actions))
        episodes += step[2].sum()
        if mode is AutoresetMode.DISABLED and step[2].any():
            assert_same(envs.reset(options={"reset_mask": step[2]}), singles.reset(options={"reset_mask": step[2]}))
    assert_same(envs.reset(seed=[3, None, 2**70]), singles.reset(seed=[3, None, 2**70]))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", SIX_IDS)
def test_a_step_limit_truncates_as_gymnasiums_does(env_id, mode):
    envs, singles = with_singles(env_id, 3, mode, max_episode_steps=3, **SIX_IDS[env_id])
    assert_same(envs.reset(seed=7), singles.reset(seed=7))
    rng, endings = np.random.default_rng(0), set()
    for number in range(60):
        actions = random_actions(rng, envs.action_masks(), wild=0.3)
        _, _, terminated, truncated, _ = step = envs.step(actions)
        assert_same(step, singles.step(actions))
        endings |= set(zip(terminated.tolist(), truncated.tolist(), strict=True))
        again = (terminated | truncated) * (mode is AutoresetMode.DISABLED) | [number % 7 == 0, False, False]
        if again.any():
            assert_same(envs.reset(options={"reset_mask": again}), singles.reset(options={"reset_mask": again}))
    assert len(endings) == 4


def test_a_step_limit_counts_only_an_episodes_own_steps():
    envs = gym.make_vec("OthelloMeta-v0", 3, max_episode_steps=2, autoreset_mode="Disabled")
    envs.reset(seed=0)
    assert envs.step([1, 1, 1], where=[True, False, True])[3].tolist() == [False, False, False]
    envs.envs[2].reset()
    assert envs.step([1, 1, 1])[3].tolist() == [True, False, False]
    with pytest.raises(ResetNeeded, match="environment 0"):
        envs.step([1, 1, 1])
    assert envs.step([1, 1, 1], where=[False, True, True])[3].tolist() == [False, True, True]
    assert gym.make_vec(envs.spec).batch.step_limit == 2
    assert gym.make_vec("Othello-v0", max_episode_steps=-1).batch.step_limit is None


@pytest.mark.parametrize("env_id", SIX_IDS)
def test_actions_may_come_in_any_array_or_tensor(env_id):
    import torch

    class OnAnotherDevice(torch.Tensor):
        def __array__(self, *args, **kwargs):
            raise TypeError("use Tensor.cpu() first")

    def on_another_device(values):
        return torch.tensor(values).as_subclass(OnAnotherDevice)

    env, envs = gym.make(env_id, **SIX_IDS[env_id]), gym.make_vec(env_id, 2, **SIX_IDS[env_id])
    for each in (env, envs):
        plain = random_actions(np.random.default_rng(0), np.atleast_2d(each.reset(seed=0)[1]["action_mask"]), 0)
        plain = plain.item() if each is env else plain.tolist()
        expected = each.step(plain)
        for values in (plain, np.expand_dims(plain, -1).tolist()):
            for make in (copy.copy, np.array, np.uint16, torch.tensor, on_another_device):
                each.reset(seed=0)
                assert_same(each.step(make(values)), expected)
            for bad in (np.float32(values), torch.tensor(values, dtype=torch.float32, requires_grad=True)):
                each.reset(seed=0)
                with pytest.raises(InputError, match="whole number"):
                    each.step(bad)


@pytest.mark.parametrize("variant", VARIANTS)
def test_random_steps_stay_finite_and_inside_the_spaces(variant):
    assert Soak(*VARIANTS[variant], num_envs=4).run(400) > 0


@every_id
def test_threads_change_nothing(env_id):
    assert_same(seeded_trace(env_id, threads=3), seeded_trace(env_id, threads=1))


def test_only_large_work_is_shared_and_a_helpers_error_is_raised():
    def pieces(microseconds, fail=False):
        done, helped = [], threading.Event()

        def work(low, high):
            if threading.current_thread() is not threading.main_thread():
                helped.set()
                if fail:
                    raise KeyError
            assert high - low == 100 or helped.wait(60)
            done.extend(range(low, high))

        share_rows(work, 100, microseconds, threads=2)
        return sorted(done), helped.is_set()

    assert pieces(50) == (list(range(100)), False)
    assert pieces(5_000) == (list(range(100)), True)
    with pytest.raises(KeyError):
        pieces(5_000, fail=True)


def send_trace(pipe, envs):
    pipe.send((trace(envs, 5), threading.active_count()))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_child_process_carries_on_after_threads_have_run(method):
    envs = gym.make_vec("OthelloMeta-v0", 96, threads=2, max_nodes=64, positions=ENDGAMES)
    envs.reset(seed=0)
    trace(envs, 5)
    context = multiprocessing.get_context(method)
    ours, theirs = context.Pipe()
    child = context.Process(target=send_trace, args=(theirs, envs), daemon=True)
    child.start()
    theirs.close()
    steps, threads = ours.recv()
    child.join()
    assert (child.exitcode, threads) == (0, 2)
    assert_same(steps, trace(envs, 5))


@every_id
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_goes_on_identically_and_independently(env_id, clone):
    envs = gym.make_vec(env_id, 3, **usual(env_id))
    envs.reset(seed=0)
    trace(envs, 3)
    twin = clone(envs)
    assert_same(trace(envs), trace(twin))


@every_id
def test_unseeded_environments_differ(env_id):
    envs = gym.make_vec(env_id, 4, **({"opening_plies": 20} if env_id == "Othello-v0" else {}))
    firsts = copy.deepcopy(envs).reset()[0], envs.reset()[0]
    observations = np.concatenate([first["nodes"] if isinstance(first, dict) else first for first in firsts])
    assert len(np.unique(observations, axis=0)) >= 7


@every_id
def test_bad_calls_raise_and_move_no_environment(env_id):
    envs, twin = (gym.make_vec(env_id, 2, strict=True) for _ in range(2))
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    with pytest.raises(InputError, match="first reset"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    for each in (envs, twin):
        each.reset(seed=0, options={"board": "f5"})
    allowed = envs.action_masks().argmax(1)
    beyond = envs.single_action_space.n
    for actions in (0, [0], [0.0, 0.0], [[0, 0]], [0, [0]], ["0", "0"], None, [allowed[0], -1], [allowed[0], beyond]):
        with pytest.raises(InputError, match="must be"):
            envs.step(actions)
    with pytest.raises(IllegalMoveError if env_id == "Othello-v0" else InputError, match="environment 1: "):
        envs.step([allowed[0], 16])
    for options in ({"reset_mask": [1, 0]}, {"board": ["f5"]}, {"board": ["f5", "a1"]}, {"bord": "f5"}, []):
        with pytest.raises(InputError):
            envs.reset(options=options)
    for seed in (-1, 1.5, "1", [1], [1, -1]):
        with pytest.raises(InputError, match="seed"):
            envs.reset(seed=seed)
    assert_same(envs.step(allowed), twin.step(allowed))


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (0, {}),
        (2.0, {}),
        (65_537, {"max_nodes": 64}),
        (1_000, {"max_nodes": 1_000_000}),
        (2, {"threads": 0}),
        (2, {"max_episode_steps": 0}),
        (2, {"max_episode_steps": 2.5}),
        (2, {"autoreset_mode": "never"}),
    ],
)
def test_bad_sizes_and_options_are_refused(count, options):
    with pytest.raises(InputError):
        gym.make_vec("OthelloMeta-v0", count, **options)


def test_each_environment_takes_its_own_position_seed_and_cost():
    envs, single = gym.make_vec("OthelloMeta-v0", 3), gym.make("OthelloMeta-v0")
    costs, seeds, indices = [0.1, 0.02, 0.003], np.array([5, 5, 9]), np.array([4, 0, 11])
    envs.set_attr("node_cost", costs)
    observations = envs.reset(seed=seeds, options={"index": indices})[0], envs.step([1, 1, 1])[0]
    assert envs.get_attr("node_cost") == tuple(costs)
    for row in range(3):
        single.node_cost = costs[row]
        assert_same(single.reset(seed=seeds[row], options={"index": indices[row]})[0], observations[0][row])
        assert_same(single.step(1)[0], observations[1][row])
        assert envs.call("tree")[row].root_values == single.tree().root_values


@pytest.mark.parametrize("agent", [MGSS2, MGSSX])
def test_where_runs_one_episode_in_each_environment(agent):
    envs, single = gym.make_vec("OthelloMeta-v0", 8, autoreset_mode="Disabled"), gym.make("OthelloMeta-v0")
    policy, returns, done = agent(env=envs), np.zeros(8), np.zeros(8, bool)
    observations, _ = envs.reset(seed=0)
    while not done.all():
        observations, rewards, ended, _, infos = envs.step(policy.predict(observations)[0], where=~done)
        assert np.array_equal(infos["_action_mask"], ~done)
        assert not (ended & done).any()
        returns, done = returns + rewards, done | ended
    with pytest.raises(ResetNeeded, match="environment 0"):
        envs.step([0] * 8)
    for row in range(8):
        observation, total, ended = single.reset(seed=row)[0], 0.0, False
        while not ended:
            observation, reward, ended, _, _ = single.step(policy.predict(observation)[0])
            total += reward
        assert total == returns[row]
        assert_same(observation, observations[row])


def test_an_error_in_a_users_function_asks_for_a_reset():
    moves = iter([0])
    envs = gym.make_vec("Othello-v0", 2, colour="black", opponent=lambda board: next(moves, board.legal_moves()[0]))
    envs.reset(seed=0)
    with pytest.raises(IllegalMoveError, match="the opponent"):
        envs.step([19, 19])
    with pytest.raises(ResetNeeded):
        envs.step([19, 19])
    envs.reset()
    assert not envs.step([19, 19])[2].any()


@every_id
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_gymnasiums_wrappers_and_rendering_work(env_id, mode):
    pair = with_singles(
        env_id, 2, mode, render_mode="ansi", **({"budget": 9} if "MetaGame" in env_id else usual(env_id))
    )
    runs = []
    for envs in map(gym.wrappers.vector.RecordEpisodeStatistics, pair):
        envs.reset(seed=0)
        for step in range(40):
            envs.step([step % 3, 1])
        runs.append((list(envs.return_queue), list(envs.length_queue), envs.render()))
    assert runs[0][0]
    assert runs[0] == runs[1]
