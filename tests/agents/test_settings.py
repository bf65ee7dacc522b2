"""No agent falls back on a default where its policy or its environment has a setting."""

import sys
import threading

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents import MGSS, MGSS2, MGSSX, Learned, MetaPlayer, RandomComputations
from agents.scorer import Scorer, input_names
from dtsearch.measure.evaluation import evaluate
from dtsearch_env import Calibration, Layout
from dtsearch_env.core.settings import read_setting
from dtsearch_env.meta.env import OthelloMetaEnv
from othello import InputError
from othello.evaluator import Evaluator
from tests.dtsearch_env.variants import mobility, own_evaluator
from tests.oracles.games import random_board

ID = "OthelloMeta-v0"
BOARDS = [random_board(seed, 24) for seed in range(4)]
TREE = {"max_nodes": 90, "ordering": "plausible", "q": "rich"}


def options():
    """None of them the default, and an evaluator that plain pickle cannot send."""
    calibration = own_evaluator()["calibration"]
    return {"node_cost": 0.002, "slots": 5, "evaluator": lambda b: mobility(b), "calibration": calibration, **TREE}


def analyses(player):
    return [player.analyze(board, 0) for board in BOARDS]


def sb3_vector(kind, **settings):
    kinds = pytest.importorskip("stable_baselines3.common.vec_env")
    from stable_baselines3.common.env_util import make_vec_env

    from dtsearch_env.vector.sb3 import make_sb3_env

    if kind == "native":
        return make_sb3_env(ID, 2, **settings)
    processes = {"vec_env_cls": kinds.SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}
    envs = make_vec_env(ID, 2, env_kwargs=settings, **processes if kind == "processes" else {})
    return kinds.VecNormalize(kinds.VecMonitor(envs), norm_obs=False) if kind == "wrapped" else envs


FORMS = {
    "wrapped single": lambda **kw: gym.wrappers.RecordEpisodeStatistics(gym.make(ID, **kw)),
    "native": lambda **kw: gym.make_vec(ID, 2, **kw),
    "sync": lambda **kw: gym.make_vec(ID, 2, "sync", **kw),
    "async": lambda **kw: gym.make_vec(ID, 2, "async", **kw),
    "wrapped sync": lambda **kw: gym.wrappers.vector.RecordEpisodeStatistics(
        gym.make_vec(ID, 2, "sync", wrappers=[gym.wrappers.OrderEnforcing], **kw)
    ),
    **{
        f"sb3 {kind}": lambda kind=kind, **kw: sb3_vector(kind, **kw)
        for kind in ("native", "plain", "wrapped", "processes")
    },
}


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_an_environment_gives_all_its_settings(form):
    envs = FORMS[form](**options())
    try:
        given = {"cost": 0.002, **TREE, **own_evaluator()}
        assert Layout.of(envs) == Layout(5)
        assert analyses(agents.make("mgss", env=envs)) == analyses(MGSS(**given))
        policy = MGSS2(env=envs)
        assert analyses(policy) == analyses(MetaPlayer(policy)) == analyses(MGSS2(**given))
        observations = envs.reset()  # its workers are still alive
        envs.step(policy.predict(observations[0] if isinstance(observations, tuple) else observations)[0])
    finally:
        envs.close()


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("layout", {"slots": 3}),
        ("max_nodes", {"max_nodes": 64}),
        ("ordering", {"ordering": "plausible"}),
        ("q", {"q": "rich"}),
        ("evaluator", own_evaluator()),
    ],
)
def test_sub_environments_that_disagree_are_refused(name, other):
    envs = gym.vector.SyncVectorEnv([OthelloMetaEnv, OthelloMetaEnv])
    envs.envs[1] = OthelloMetaEnv(**other)
    with pytest.raises(InputError, match=f"environments 0 and 1 of this vector disagree on {name}"):
        MGSS2(env=envs)


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_unlike_costs_serve_a_meta_policy_but_no_player(mode):
    envs = gym.make_vec(ID, 2, mode)
    envs.set_attr("node_cost", [1e-6, 10.0])
    policy = MGSS2(env=envs)
    assert (policy.predict(envs.reset(seed=[0, 0])[0])[0] > 0).tolist() == [True, False]
    for refused in (lambda: MGSS(env=envs), *(lambda kind=kind: analyses(kind(env=envs)) for kind in (MGSS2, MGSSX))):
        with pytest.raises(InputError, match="disagree on node_cost: it is from 1e-06 to 10; give cost="):
            refused()
    assert MGSS(cost=0.5, env=envs).cost == 0.5
    with pytest.warns(UserWarning, match="with none given, this plays at 0.01"):
        MetaPlayer(policy)


def test_a_range_of_costs_gives_a_player_the_cost_of_the_episode():
    env = OthelloMetaEnv((0.001, 0.1))
    with pytest.raises(InputError, match="give cost="):
        MGSS(env=env)
    env.reset(seed=0)
    assert MGSS(env=env).cost == env.node_cost > 0.001


def test_what_cannot_be_read_is_refused_and_kills_no_worker():
    def with_a_lock():
        lock = threading.Lock()
        return OthelloMetaEnv(**options() | {"evaluator": lambda board: lock and mobility(board)})

    for make, message in ((lambda: gym.make("CartPole-v1"), "a dtsearch environment"), (with_a_lock, "cannot leave")):
        envs = gym.vector.AsyncVectorEnv([make])
        with pytest.raises(InputError, match=message):
            MGSS(env=envs)
        envs.reset()
        envs.close()
    with pytest.raises(InputError, match="it is closed"):
        Layout.of(envs)
    for foreign in (gym.make("CartPole-v1"), ID):
        with pytest.raises(InputError, match="expected a dtsearch environment"):
            MGSS(env=foreign)
    assert read_setting(gym.make_vec("Othello-v0", 2), "node_cost", 0.25) == 0.25


def test_the_adapter_takes_the_policys_settings_unless_it_is_given_others():
    assert MetaPlayer(MGSS2(cost=0.001)).cost == 0.001
    assert MetaPlayer(MGSS2(cost=0.001), node_cost=0.1).cost == 0.1
    every = {"slots": "all", **TREE}
    policy = RandomComputations(env=OthelloMetaEnv(**every))
    assert analyses(MetaPlayer(policy)) == analyses(MetaPlayer(policy, **every))
    policy = MGSS2(env=OthelloMetaEnv(**own_evaluator()))
    assert analyses(MetaPlayer(policy, evaluator=Evaluator.shipped())) == analyses(MGSS2())


def test_the_adapter_gives_a_trained_scorer_the_tree_that_it_was_trained_on():
    layout, rng = Layout(4, raw=True), np.random.default_rng(1)
    weights = rng.normal(size=(len(input_names(layout)), 1)).astype(np.float32)
    weights[0] += 5
    policy = Learned(Scorer(layout, weights, np.ones(1, np.float32), costs=(0.1, 0.2), ordering="plausible", q="rich"))
    assert MetaPlayer(policy).cost == 0.1
    assert analyses(MetaPlayer(policy)) == analyses(policy)


def test_mgssx_plays_with_its_environments_evaluator():
    env = OthelloMetaEnv(**own_evaluator())
    assert analyses(MGSSX(nodes=40, env=env)) == analyses(MGSSX(nodes=40, goal="discs", **own_evaluator()))


def test_a_calibration_of_its_own_is_not_lost_on_a_meta_policy(tmp_path):
    shipped = Calibration.shipped()
    Calibration(shipped.offset, shipped.spread * 3, shipped.regressions, shipped.evaluator_fingerprint).save(
        file := tmp_path / "wide.npz"
    )
    wide, usual = evaluate([f"mgss2:calibration={file}", "mgss2"], 20)["policies"]
    assert wide["nodes"] > usual["nodes"]
    policy = MGSS2(calibration=file)
    assert analyses(MetaPlayer(policy)) == analyses(policy)


COUNTING = """
class Counting:
    env_options = {"node_cost": 0.003, "slots": 2}

    def __init__(self, env):
        self.env = env

    def predict(self, observation, state, episode_start):
        assert episode_start.tolist() == [state is None]
        first = len(self.env.tree()) if state is None else state
        return int(len(self.env.tree()) < first + 3), first

class Forwarding(Counting):
    def predict(self, observation, **keywords):
        assert keywords.pop("deterministic")
        return super().predict(observation, **keywords)

class NamedState:
    def predict(self, state):
        return 0
"""


@pytest.mark.parametrize(("name", "steps"), [("Counting", 3), ("Forwarding", 3), ("NamedState", 0)])
def test_a_users_policy_gets_its_state_back_and_the_live_environment(tmp_path, monkeypatch, name, steps):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "counting.py").write_text(COUNTING)
    spec = f"{tmp_path / 'counting.py'}:{name}"
    mine, stop = evaluate([spec, "stop"], 3, positions=BOARDS[:3], node_cost=0.003)["policies"]
    assert mine["nodes"] == pytest.approx(stop["nodes"] + steps)
    player = agents.make_player(spec)
    assert [player.choose(board, 0).nodes - len(board.legal_moves()) for board in BOARDS] == [steps] * len(BOARDS)
    assert player.cost == (0.003 if steps else 0.01)
