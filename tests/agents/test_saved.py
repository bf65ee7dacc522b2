"""A user's model must score what it scores in Stable-Baselines3's own loop."""

import pickle
import sys
import zipfile

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents import MetaPlayer
from agents.specs import file_digests
from dtsearch.measure.evaluation import Episodes, evaluate
from dtsearch_env.meta.env import OthelloMetaEnv
from othello import Board, InputError
from tests.oracles.games import random_board

sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize  # noqa: E402

# Endgames, whose trees are small even for a policy that never stops.
BOARDS = [board for seed in range(12) if len((board := random_board(seed, 55)).legal_moves()) > 2][:4]
EPISODES = len(BOARDS)
ROLLOUT, REPLAY = {"n_steps": 16, "batch_size": 16}, {"buffer_size": 64, "learning_starts": 64}
ALGORITHMS = {
    "PPO": ROLLOUT,
    "A2C": {},
    "DQN": REPLAY,
    "MaskablePPO": ROLLOUT,
    "RecurrentPPO": ROLLOUT | {"policy_kwargs": {"lstm_hidden_size": 16}},
    "TRPO": ROLLOUT,
    "QRDQN": REPLAY | {"policy_kwargs": {"n_quantiles": 4}},
    "ARS": {"n_delta": 2, "zero_policy": False},
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def vector(**options):
    return DummyVecEnv([lambda: gym.make("OthelloMeta-v0", positions=BOARDS, **options)])


def trained(name, env, **options):
    algorithm = getattr(sb3, name, None) or getattr(contrib, name)
    policy = options.pop("policy", "MlpLstmPolicy" if name == "RecurrentPPO" else "MlpPolicy")
    model = algorithm(policy, env, seed=0, **ALGORITHMS[name] | options).learn(16)
    for parameter in model.policy.parameters():
        parameter.data *= 4  # so that what it sees and remembers sways it
        if parameter.ndim == 1 and len(parameter) % (actions := model.action_space.n) == 0:
            biases = parameter.data.view(-1, actions)
            biases[:], biases[:, 0], biases[:, 1:5:2] = -1e3, -500, 0  # so that it does not stop at once
            biases[:, 1] -= 1e3 * (name == "MaskablePPO")  # which would otherwise search to the end
            biases[:, 2] = 0
    model.save("mine.zip")
    return model


def own_loop(model, statistics=None, remembers=True):
    """The mean return on `evaluate`'s episodes."""
    sample, returns = Episodes(EPISODES, BOARDS), []
    venv = DummyVecEnv([lambda: OthelloMetaEnv(positions=sample.bank)])
    if statistics:
        venv = VecNormalize.load(statistics, venv)
        venv.training = venv.norm_reward = False
    for index, seed in enumerate(sample.seeds.tolist()):
        venv.seed(seed)
        venv.set_options({"index": index})
        observation, state, done, total = venv.reset(), None, [False], 0.0
        while not done[0]:
            masks = (
                {"action_masks": np.array(venv.env_method("action_masks"))}
                if type(model) is contrib.MaskablePPO
                else {}
            )
            action, state = model.predict(observation, state if remembers else None, deterministic=True, **masks)
            observation, reward, done, _ = venv.step(action)
            total += float(reward[0])
        returns.append(total)
    assert any(returns)
    return pytest.approx(np.mean(returns), abs=1e-4)


def score(spec):
    return evaluate(spec, EPISODES, positions=BOARDS)["policies"][0]["return"]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_file_loads_as_its_own_algorithm_and_scores_as_in_its_own_loop(name):
    model = trained(name, vector())
    assert type(agents.make("mine.zip")) is type(model)
    assert score("mine.zip") == own_loop(model)
    if name == "RecurrentPPO":
        assert score("mine.zip") != own_loop(model, remembers=False)


@pytest.mark.parametrize("name", ["PPO", "MaskablePPO", "RecurrentPPO", "DQN", "ARS"])
def test_a_model_from_under_vecnormalize_gets_its_statistics_or_is_refused(name):
    model = trained(name, env := VecNormalize(vector(), clip_obs=1.0 if name == "DQN" else 10.0))
    env.save("statistics.pkl")
    assert score("mine.zip:normalize=statistics.pkl") == own_loop(model, "statistics.pkl")
    assert score("mine.zip:normalize=false") == own_loop(model) != own_loop(model, "statistics.pkl").expected
    for refused in (lambda: agents.make("mine.zip"), lambda: MetaPlayer(type(model).load("mine.zip"))):
        with pytest.raises(InputError, match="VecNormalize"):
            refused()
    specs = ("mine.zip:normalize=statistics.pkl", "mine.zip:normalize=statistics.pkl,cost=0.01")
    for board in BOARDS[:2]:
        assert len({player.choose(board, 0) for player in (MetaPlayer(model), *map(agents.make_player, specs))}) == 1


def test_scaled_rewards_alone_need_no_statistics():
    model = trained("PPO", env := VecNormalize(vector(), norm_obs=False))
    env.save("statistics.pkl")
    assert score("mine.zip") == score("mine.zip:normalize=statistics.pkl") == own_loop(model)


def test_a_model_from_under_gymnasiums_own_scaling_is_refused():
    trained("PPO", gym.wrappers.NormalizeObservation(gym.make("OthelloMeta-v0")))
    with pytest.raises(InputError, match="scaled observations"):
        agents.make("mine.zip")


def test_statistics_that_are_not_the_models_are_refused(tmp_path):
    trained("PPO", vector())
    VecNormalize(vector()).save("other.pkl")
    VecNormalize(vector(slots=3)).save("narrow.pkl")
    (tmp_path / "list.pkl").write_bytes(pickle.dumps([]))
    for file, message in {
        "other.pkl": "trained on unscaled observations",
        "narrow.pkl": r"for observations of shape \(\d+,\), found",
        "list.pkl": "found a list",
        "mine.zip": "failed with UnpicklingError",
        "absent.pkl": "there is no file absent.pkl",
        "true": "normalize must be the file",
    }.items():
        with pytest.raises(InputError, match=message):
            agents.make(f"mine.zip:normalize={file}")


def test_a_run_does_not_go_on_with_other_statistics(tmp_path):
    trained("PPO", env := VecNormalize(vector()))
    env.save("statistics.pkl")
    spec = "mine.zip:normalize=statistics.pkl"
    assert set(file_digests(spec)["files"]) == {"mine.zip", "statistics.pkl"}
    evaluate(spec, 2, positions=BOARDS, out="run")
    env.step([1])
    env.save("statistics.pkl")
    with pytest.raises(InputError, match="other settings"):
        evaluate(spec, 2, positions=BOARDS, out="run")


def test_a_file_for_another_problem_says_what_it_is():
    sb3.SAC("MlpPolicy", "Pendulum-v1", buffer_size=8).save("mine.zip")
    with pytest.raises(InputError, match=r"found one whose policy is stable_baselines3\.sac\.policies\.SACPolicy"):
        agents.make("mine.zip")
    trained("PPO", vector())
    with pytest.raises(InputError, match=r"expected a model of observations of shape \(135,\) and 9 actions, found"):
        agents.make("mine.zip", gym.make("OthelloMeta-v0", slots=8))
    with zipfile.ZipFile("mine.zip", "w") as archive:
        archive.writestr("data", "[]")
    with pytest.raises(InputError, match="damaged or foreign"):
        agents.make("mine.zip")


NETWORK = """
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy

class Activation(torch.nn.Module):
    def forward(self, inputs):
        return inputs * {factor}

class Policy(MaskableActorCriticPolicy):
    pass
"""


def save_with_own_classes(file, module_file, module, factor, monkeypatch):
    """As a script would that imports `module`, which is then forgotten."""
    module_file.parent.mkdir(parents=True, exist_ok=True)
    module_file.write_text(NETWORK.format(factor=factor))
    with monkeypatch.context() as patch:
        for name in (module.partition(".")[0], module):
            patch.setitem(sys.modules, name, own := type(sys)(name))
        exec(module_file.read_text(), vars(own))
        model = contrib.MaskablePPO(own.Policy, vector(), policy_kwargs={"activation_fn": own.Activation})
        model.save(file)


@pytest.mark.parametrize("module", ["network", "train", "own_package.network", "agents.network"])
def test_a_models_classes_are_found_beside_it_and_then_in_the_current_folder(tmp_path, monkeypatch, module):
    source = module.replace(".", "/") + ".py"
    places = {2: ("a/mine.zip", f"a/{source}"), 3: ("b/mine.zip", f"b/{source}"), 4: ("c/mine.zip", source)}
    for factor, (file, module_file) in places.items():
        (tmp_path / file).parent.mkdir()
        save_with_own_classes(file, tmp_path / module_file, module, factor, monkeypatch)
    for factor, (file, _) in places.items():
        model = agents.make(file)
        assert (type(model), model.policy.activation_fn()(1)) == (contrib.MaskablePPO, factor)


def test_a_missing_class_is_named_and_never_replaced(tmp_path, monkeypatch):
    save_with_own_classes("mine.zip", file := tmp_path / "changed_network.py", "changed_network", 2, monkeypatch)
    file.unlink()
    with pytest.raises(InputError, match="needs the module changed_network; install it, or put it beside"):
        agents.make("mine.zip")
    file.write_text(NETWORK.format(factor=2).replace("Activation", "Renamed"))
    with pytest.raises(InputError, match=r"AttributeError.*Activation"):
        agents.make("mine.zip")


def test_a_model_plays_on_the_settings_of_its_spec_then_of_its_environment():
    options = {"node_cost": 0.002, "slots": 3, "observation": "raw", "ordering": "plausible", "max_nodes": 64}
    model, env = trained("MaskablePPO", vector(**options)), gym.make("OthelloMeta-v0", **options)
    expected = MetaPlayer(contrib.MaskablePPO.load("mine.zip"), **options).analyze(Board(), 0)
    for player in (
        agents.make("mine.zip:cost=0.002,slots=3,observation=raw,ordering=plausible,max_nodes=64"),
        agents.make("mine.zip:q=paper", env),
        MetaPlayer(agents.make("mine.zip", env)),
        MetaPlayer(model),
    ):
        assert (player.cost, player.analyze(Board(), 0)) == (0.002, expected)
    with pytest.warns(UserWarning, match="last trained at cost 0.002 is used at 0.01"):
        agents.make("mine.zip:slots=3,observation=raw")
