"""Runs each section of docs/tools.md, and checks what it has made."""

import gymnasium as gym
import numpy as np
import pytest
import torch

from agents import MGSS2
from dtsearch.measure.intervals import format_interval, format_mean, ratio_interval
from dtsearch_env.wrappers import NumericInfo
from tests.dtsearch_env.test_vector import assert_same
from tests.dtsearch_env.variants import SIX_IDS, random_actions
from tests.test_project import PYTHON_BLOCK, TOOLS_PAGE

SECTIONS = TOOLS_PAGE.read_text().split("\n## ")
RECIPES = {section.partition("\n")[0]: code for section in SECTIONS if (code := PYTHON_BLOCK.findall(section))}

pytestmark = pytest.mark.filterwarnings("ignore:`.*` is set to None", "ignore:Creating .*Updater")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    torch.set_num_threads(1)
    torch.manual_seed(0)
    np.random.seed(0)  # noqa: NPY002 (Tianshou explores by it)


def run(title):
    names = {"__name__": "__main__"}
    exec(compile("\n".join(RECIPES[title]), f"{TOOLS_PAGE.name}: {title}", "exec"), names)
    return names


def assert_trained(optimizer):
    states = [optimizer.state[weights] for group in optimizer.param_groups for weights in group["params"]]
    assert all(state["exp_avg"].isfinite().all() and state["exp_avg"].any() for state in states)


def test_every_recipe_has_a_test_here():
    assert list(RECIPES) == ["Gymnasium's wrappers", "Minari", "TorchRL", "Tianshou", "PettingZoo"]


def test_gymnasium(tmp_path):
    names = run("Gymnasium's wrappers")
    assert max(names["recorded"].length_queue) == 20
    assert all(isinstance(value, torch.Tensor) for value in (names["observations"], names["infos"]["stop_reason"]))
    assert (tmp_path / "videos" / "rl-video-episode-0.mp4").stat().st_size > 10_000


def test_minari_gives_a_clone_that_behaves_like_mgss2():
    names, teacher, count = run("Minari"), MGSS2(), 2_000
    assert names["dataset"].total_episodes == 200
    assert np.array_equal(teacher.predict(names["observations"].numpy())[0], names["actions"])
    envs = gym.make_vec("OthelloMeta-v0", count, node_cost=0.03, split="test")

    def play(policy):
        observations, _ = envs.reset(seed=10**6, options={"index": range(count)})
        returns, steps, agreed, done = *np.zeros((3, count)), np.zeros(count, bool)
        while not done.all():
            actions = np.zeros(count, int)
            actions[~done] = policy(observations[~done], envs.action_masks()[~done])
            steps, agreed = steps + ~done, agreed + (~done & (actions == teacher.predict(observations)[0]))
            observations, rewards, ended, _, _ = envs.step(actions, where=~done)
            returns, done = returns + rewards, done | ended
        return returns, steps, agreed

    theirs, their_steps, _ = play(lambda observations, masks: teacher.predict(observations)[0])
    ours, steps, agreed = play(lambda *arrays: names["clone"](*map(torch.tensor, arrays)).argmax(1))
    agreement = agreed.sum() / steps.sum()
    print(f"agreement {agreement:.3f}", format_interval(ratio_interval(agreed, steps), ".3f"))
    print("more steps", format_mean(steps - their_steps), "than", format_mean(their_steps))
    print("more return", format_mean(ours - theirs), "than", format_mean(theirs))
    assert agreement > 0.94
    assert steps.mean() == pytest.approx(their_steps.mean(), rel=0.1)
    assert abs(ours.mean() - theirs.mean()) < 0.05 < theirs.mean() / 2


@pytest.mark.parametrize("env_id", SIX_IDS)
def test_a_minari_episode_replays_in_the_recovered_environment(env_id):
    import minari

    collector = minari.DataCollector(NumericInfo(gym.make(env_id, **SIX_IDS[env_id])), record_infos=True)
    rng, done = np.random.default_rng(0), False
    _, info = collector.reset(seed=3, options={"minari_autoseed": False})
    while not done:
        _, _, done, _, info = collector.step(random_actions(rng, info["action_mask"][None], 0)[0])
    collector.create_dataset("replay-v0")
    dataset = minari.load_dataset("replay-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    env.reset(seed=3)
    for number, action in enumerate(episode.actions, start=1):
        observation, reward, done, _, info = env.step(action)
        stored = episode.observations
        is_dict = isinstance(stored, dict)
        assert_same({key: rows[number] for key, rows in stored.items()} if is_dict else stored[number], observation)
        assert reward == episode.rewards[number - 1]
        assert all(np.array_equal(episode.infos[key][number], value) for key, value in info.items())
    assert done


def test_torchrl_trains_with_masks():
    from torchrl.envs import ActionMask, GymWrapper, check_env_specs

    names = run("TorchRL")
    assert_trained(names["optimizer"])
    batch = names["batch"]
    assert batch["action_mask"].gather(-1, batch["action"][..., None]).all()
    assert not batch["action_mask"].all()
    assert batch["next", "done"].any()

    # What TorchRL records, across its partial resets, is what single environments give.
    envs = gym.make_vec("OthelloMeta-v0", 3, autoreset_mode="Disabled", max_episode_steps=5, strict=True)
    env = GymWrapper(names["MaskInObservation"](envs), categorical_action_encoding=True).append_transform(ActionMask())
    envs.reset(seed=0)
    singles = gym.make_vec("OthelloMeta-v0", 3, "sync", max_episode_steps=5)
    singles.reset(seed=0)
    rollout = env.rollout(20, break_when_any_done=False)
    for single, steps in zip(singles.envs, rollout, strict=True):
        observation, _ = single.reset()
        for step in steps:
            assert np.array_equal(step["observation"], observation)
            observation, reward, terminated, truncated, _ = single.step(step["action"])
            assert np.array_equal(step["next", "observation"], observation)
            found = [step["next", key].item() for key in ("reward", "terminated", "truncated")]
            assert found == [pytest.approx(reward), terminated, truncated]
            observation = single.reset()[0] if terminated or truncated else observation
    assert rollout["next", "truncated"].any()
    assert rollout["next", "terminated"].any()
    check_env_specs(env, break_when_any_done=False)


def test_tianshou_trains_with_masks():
    names = run("Tianshou")
    assert_trained(names["dqn"].optim._optim)
    steps, _ = names["collector"].buffer.sample(0)
    assert len(steps) == 1_024
    assert steps.obs.mask[np.arange(len(steps)), steps.act].all()
    assert not steps.obs.mask.all()
    assert steps.terminated.any()
    assert np.array_equal(steps.info.stop_reason >= 0, steps.terminated)


def test_pettingzoo():
    names = run("PettingZoo")
    discs = names["env"].position.result()
    assert names["returns"] == {"player_0": discs, "player_1": -discs}
    assert discs > 0
