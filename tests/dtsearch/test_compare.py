"""`dtsearch.evaluate`: each figure must be what a user's own loop over a single environment gives."""

import csv
import json
import sys
import threading
import warnings
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import pytest
from typer.testing import CliRunner

import agents
import dtsearch
from dtsearch.cli import app
from dtsearch.measure import evaluation
from dtsearch.measure.digests import digest_of
from dtsearch.reports.style import COLOURS, colours_of, label_lines, new_figure
from dtsearch_env import Layout
from othello import Board, InputError
from tests.oracles.python_games import Kalah, Nim, Pig

LAYOUT = Layout()
TREE = "random-tree:width=4,depth=5"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def figures(report, name):
    return [(row["move"], row["nodes"], round(row["return"], 5)) for row in report.rows if row["policy"] == name]


def own_loop(report, make, env_id="OthelloMeta-v0", **options):
    """`figures` from the sum of the rewards. `make` gives a function of the observation and the environment."""
    sample, found = report.sample, []
    env = gym.make(env_id, **options | ({} if sample.bank is None else {"positions": sample.bank})).unwrapped
    act = make(env)
    for unit, seed in zip(sample.units.tolist(), sample.seeds.tolist(), strict=True):
        observation, info = env.reset(seed=seed, options=None if sample.bank is None else {"index": unit})
        total, done = 0.0, False
        while not done:
            observation, reward, done, _, info = env.step(act(observation))
            total += reward
        found.append((info.get("move"), info["nodes"], pytest.approx(total, abs=2e-5)))
    return found


def of_spec(spec):
    return lambda env: lambda observation, agent=agents.make(spec, env): agent.predict(observation)[0]  # noqa: B008


def copy_of_mgss2(observation):
    benefits = LAYOUT.column(observation, "benefit")
    return (benefits.argmax(-1) + 1) * (benefits.max(-1) > LAYOUT.column(observation, "cost"))


def depths(tree):
    return np.array([0 if node is None else tree[node].depth for node in tree.slots], np.float32)


DEPTHS = {"observation": depths, "observation_space": gym.spaces.Box(0, 99, (16,))}


@pytest.mark.parametrize(
    ("env_id", "options"),
    [
        ("OthelloMeta-v0", {}),
        ("OthelloMeta-v0", {"ordering": "plausible", "q": "rich", "node_cost": 0.0003, "max_nodes": 64}),
        ("OthelloMeta-v0", {"node_cost": (0.003, 0.1), "slots": 3}),
        ("OthelloSearch-v0", {}),
        ("OthelloMetaGame-v0", {"budget": 30, "opponent": 1, "node_cost": 0.01, "reward": "discs"}),
        ("GameMeta-v0", {"game": TREE}),
        ("GameMeta-v0", {"game": Pig()}),
        ("GameSearch-v0", {"game": Kalah(), "oracle": "search"}),
    ],
)
def test_every_id_scores_as_a_loop_of_ones_own(env_id, options):
    report = dtsearch.evaluate(["mgss2", "mgssx"], 70, env=env_id, **options)
    for spec in ("mgss2", "mgssx"):
        assert figures(report, spec) == own_loop(report, of_spec(spec), env_id, **options)
    assert report["mgss2"]["vs_baseline_ci"] == [0, 0]
    lead = np.mean([row["return"] * (1 if row["policy"] == "mgssx" else -1) for row in report.rows]) * 2
    assert report["mgssx"]["vs_baseline"] == pytest.approx(lead)
    assert json.loads(json.dumps(report.to_dict()))["env"] == env_id


@pytest.mark.parametrize("options", [{}, {"ordering": "plausible", "q": "rich", "node_cost": 0.003}, {"game": Kalah()}])
def test_a_copy_of_mgss2_leads_by_exactly_nothing(options):
    mine = dtsearch.evaluate(copy_of_mgss2, 300, **options)["copy_of_mgss2"]
    assert (mine["vs_baseline"], mine["vs_baseline_ci"]) == (0, [0, 0])
    assert mine["return"] > 0


def test_vs_mgss2_is_against_the_papers_tree_as_it_was():
    papers, plausible = evaluation.evaluate(["mgss2", "mgss2:ordering=plausible"], 200)["policies"]
    mine = dtsearch.evaluate(copy_of_mgss2, 200, ordering="plausible")["copy_of_mgss2"]
    assert mine["vs_mgss2_ci"] == plausible["vs_mgss2_ci"] != [0, 0]
    whole_tree = dtsearch.evaluate("stop", 200, env="OthelloSearch-v0", oracle="search")["stop"]
    saved = 0.01 * (papers["nodes"] - whole_tree["nodes"])
    assert whole_tree["vs_mgss2"] == pytest.approx(papers["regret"] - whole_tree["regret"] + saved)


@pytest.mark.parametrize("options", [DEPTHS, {"observation": "raw"}])
def test_the_baseline_is_the_same_whatever_the_policy_sees(options):
    def shallow(observation):
        return int(observation.sum() < 17)

    report = dtsearch.evaluate([shallow, "mgss2"], 20, ordering="plausible", max_nodes=64, **options)
    assert figures(report, "shallow") == own_loop(
        report, lambda env: shallow, ordering="plausible", max_nodes=64, **options
    )
    assert figures(report, "mgss2") == figures(
        dtsearch.evaluate("mgss2", 20, ordering="plausible", max_nodes=64), "mgss2"
    )


def test_an_evaluator_reaches_the_policies_the_players_and_the_baseline():
    def stores(state):
        return state[0][9] - state[0][4]  # the wrong way round

    specs = ["mgss2", "alphabeta:depth=1"]
    report = dtsearch.evaluate(specs, 30, game=Kalah(), evaluator=stores)
    assert figures(report, "mgss2") == own_loop(report, of_spec("mgss2"), "GameMeta-v0", game=Kalah(), evaluator=stores)
    game = Kalah().with_evaluator(stores)
    for row in report.rows[30:]:
        state = game.parse(row["position"])
        values = {move: game.value(game.play(state, move)) * (-1) ** game.mover(state) for move in game.moves(state)}
        assert values[row["move"]] == max(values.values())


class SingleOnly:
    def predict(self, observation):
        benefits = observation[7:].reshape(16, -1)[:, LAYOUT.slot_features.index("benefit")]
        return int(benefits.argmax() + 1 if benefits.max() > observation[0] else 0), None


class MixesTheBatch:
    """Gives one action for each observation, but the wrong one."""

    def predict(self, observation):
        benefits = LAYOUT.column(observation, "benefit")
        return (benefits.argmax(-1) + 1) * (benefits.max() > LAYOUT.column(observation, "cost")), None


class CountsItsSteps:
    """It is as it began at the end of each episode, and its count seldom matters."""

    steps = 0

    def predict(self, observation):
        action = copy_of_mgss2(observation) * (self.steps < 60)
        self.steps = self.steps + 1 if np.any(action) else 0
        return action, None


class DrawsByItself:
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def predict(self, observation):
        return copy_of_mgss2(observation) * (self.rng.random(observation.shape[:-1]) > 0.002), None


class ReadsTheEnvironment:
    def __init__(self, env):
        self.env = env

    def predict(self, observation):
        return copy_of_mgss2(observation) * (len(self.env.nodes_made()) < 70), None


def with_a_closure(env=None):
    calls = iter(range(10**9))
    return lambda observation: copy_of_mgss2(observation) * (next(calls) % 500 < 499)


@pytest.mark.parametrize("kind", [SingleOnly, MixesTheBatch, CountsItsSteps, DrawsByItself, ReadsTheEnvironment, None])
def test_a_policy_that_cannot_take_batches_gets_the_figures_of_a_single_environment(kind):
    def make(env):
        policy = kind(env) if kind is ReadsTheEnvironment else kind()
        return lambda observation: policy.predict(observation)[0]

    report = dtsearch.evaluate({"mine": kind or with_a_closure()}, 150)
    assert figures(report, "mine") == own_loop(report, make if kind else with_a_closure)


@pytest.mark.parametrize("declared", [None, True, False])
def test_a_policy_that_can_take_batches_gets_them(declared, capsys):
    def policy(observation, action_masks):
        print(observation.ndim)
        assert np.array_equal(action_masks[..., 1:], LAYOUT.column(observation, "present") > 0)
        return copy_of_mgss2(observation)

    policy.batched = declared
    report = dtsearch.evaluate(policy, 300)
    calls = [line for line in capsys.readouterr().err.split() if line in "12"]
    assert report["policy"]["vs_baseline_ci"] == [0, 0]
    assert set(calls) == {None: {"1", "2"}, True: {"2"}, False: {"1"}}[declared]
    assert declared is False or len(calls) < 300 * report["policy"]["nodes"] / 4


def test_a_batched_policy_keeps_a_state_for_each_row():
    class Recurrent:
        batched = True

        def predict(self, observations, state, episode_start):
            steps = np.where(episode_start, 0, 0 if state is None else state) + 1
            return copy_of_mgss2(observations) * (steps <= 5), steps

    class Single:
        def predict(self, observation, state):
            return copy_of_mgss2(observation) * ((state or 0) < 5), (state or 0) + 1

    report = dtsearch.evaluate([Recurrent(), Single()], 700)
    assert figures(report, "Recurrent") == figures(report, "Single")


def test_objects_of_a_notebook_give_the_same_in_workers(tmp_path):
    notebook = {"__name__": "__main__", "Kalah": Kalah}
    source = """
class Doubled(Kalah):
    def value(self, state): return 2 * super().value(state)
class First:
    def choose(self, state, seed=None): return Doubled().moves(state)[0], 9
class Lazy:
    def predict(self, observation): return 0, None
"""
    exec(source, notebook)
    policies = {"player": notebook["First"](), "class": notebook["Lazy"], "runs": [copy_of_mgss2, agents.MGSS2(0.1)]}
    one, two = (dtsearch.evaluate(policies, 40, game=notebook["Doubled"](), jobs=jobs) for jobs in (1, 2))
    assert (one.rows, one.to_dict()) == (two.rows, two.to_dict())


def test_what_cannot_go_to_a_worker_is_explained():
    policy = SingleOnly()
    policy.lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to other processes.*lock"):
        dtsearch.evaluate(policy, 4, jobs=2)
    assert dtsearch.evaluate(policy, 20)["SingleOnly"]["vs_baseline"] == 0


def test_a_player_pays_for_its_nodes_beyond_the_roots_successors():
    class First:
        def choose(self, state, seed=None):
            return Nim().moves(state)[0], 20

    report = dtsearch.evaluate([First(), "stop"], 20, game=Nim(), node_cost=0.125)
    for mine, stop in zip(report.rows[:20], report.rows[20:], strict=True):
        moves = Nim().moves(Nim().parse(mine["position"]))
        assert (mine["move"], stop["nodes"]) == (moves[0], len(moves))
        assert mine["return"] == pytest.approx(stop["regret"] - mine["regret"] - 0.125 * (20 - len(moves)))


def test_mgssx_is_scored_capped_and_uncapped_on_the_whole_tree():
    options = {"env": "OthelloSearch-v0", "max_nodes": 64, "node_cost": 0.003}
    report = dtsearch.evaluate(["mgssx", evaluation.UNCAPPED_MGSSX], 40, **options)
    capped, uncapped = figures(report, "mgssx"), figures(report, evaluation.UNCAPPED_MGSSX)
    assert max(nodes for _, nodes, _ in capped) == 64 < max(nodes for _, nodes, _ in uncapped)
    assert figures(dtsearch.evaluate("mgssx", 40, as_players=True, **options), "mgssx") == uncapped
    assert (report["oracle"], report["options"]["backup"]) == ("deep", "fitted")


@pytest.mark.parametrize(
    "options", [{"env": "OthelloSearch-v0"}, {"env": "OthelloMetaGame-v0", "budget": 9}, {"slots": 4}]
)
def test_the_default_policies_suit_the_environment(options):
    assert {"mgss2", "stop"} < set(dtsearch.evaluate(episodes=3, **options).names)


def test_more_episodes_are_more_positions_while_a_game_has_them():
    report = dtsearch.evaluate(episodes=4_100, game="random-tree:width=2,depth=2")
    assert len({row["position"] for row in report.rows}) == report["positions"] == 4_100
    assert report["node_cost"] == gym.make("GameMeta-v0", game="random-tree:width=2,depth=2").unwrapped.node_cost
    assert f"{report['node_cost']:.3g} points a node" in str(report)
    small = dtsearch.evaluate("stop", 200, game=Nim())
    assert len({row["position"] for row in small.rows}) == small["positions"] < small["episodes"] == 200


def test_an_environment_stands_for_its_id_and_options():
    options = {"node_cost": 0.003, "ordering": "plausible", "max_nodes": 64, **DEPTHS}
    expected = dtsearch.evaluate([lambda observation: 1, "mgssx"], 5, **options).to_dict()
    for env in (gym.make("OthelloMeta-v0", **options), gym.make_vec("OthelloMeta-v0", 2, **options)):
        assert dtsearch.evaluate([lambda observation: 1, "mgssx"], 5, env=env).to_dict() == expected


def test_a_policy_from_another_tree_is_warned_of():
    policy = SingleOnly()
    policy.env_options = {"ordering": "plausible"}
    with pytest.warns(UserWarning, match="ordering=plausible, and is scored with random"):
        dtsearch.evaluate(policy, 2)
    with warnings.catch_warnings(action="error"):
        dtsearch.evaluate(policy, 2, ordering="plausible")


def test_runs_are_one_method_and_any_method_is_a_baseline():
    policies = {"costs": ["mgss2:cost=1", "mgss2:cost=0.0001", "mgss2"], "same": ["mgss2"] * 3, "one": "mgss2"}
    report = dtsearch.evaluate(policies, 200, baseline="same")
    runs = np.reshape([row["return"] for row in report.rows if row["policy"] == "costs"], (3, 200))
    assert [row["run"] for row in report.rows[:600:200]] == [0, 1, 2]
    assert report["costs"]["return"] == pytest.approx(runs.mean())
    assert np.ptp(report["costs"]["return_ci"]) > np.ptp(runs.mean(axis=1))
    assert report["same"]["return_ci"] == pytest.approx(report["one"]["return_ci"])
    assert report["one"]["vs_baseline_ci"] == pytest.approx([0, 0])
    assert report.lead("same", over="costs")[0] == pytest.approx(-report["costs"]["vs_baseline"])
    printed = command("evaluate", *(f"costs={spec}" for spec in policies["costs"]), "--episodes", 200, "--json")
    assert json.loads(printed)["policies"][0]["return_ci"] == report["costs"]["return_ci"]


def test_a_users_text_stays_text(tmp_path):
    names = ["=1+1", "<b>[red]$x$", '_a,"b"\nc']
    report = dtsearch.evaluate(dict.fromkeys(names, "stop"), 3)
    report.to_csv("rows.csv")
    with open("rows.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["policy"] for row in rows[::3]] == ["'=1+1", *names[1:]]
    for written, row in zip(rows, report.rows, strict=True):
        assert int(written["move"]) in Board.parse(written["position"]).legal_moves()
        assert (float(written["regret"]), written.keys()) == (row["regret"], row.keys())
    assert names[1] in str(report)
    assert names[1] in "".join(ElementTree.fromstring(report._repr_html_()).itertext())
    report.plot("leads.svg")
    assert names[1] in "".join(ElementTree.parse("leads.svg").getroot().itertext())


def test_the_plot_says_who_leads_and_keeps_the_baseline_in_sight():
    report = dtsearch.evaluate(["mgss2", "random", "alphabeta:depth=4"], 300, baseline="stop")
    figure = report.plot()
    low, high = figure.axes[0].get_xlim()
    assert figure.get_suptitle() == f"mgss2 leads stop by {report['mgss2']['vs_baseline']:.3f}"
    assert report["alphabeta:depth=4"]["vs_baseline"] < low < 0 < report["mgss2"]["vs_baseline_ci"][1] < high
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_family_has_one_colour_and_labels_do_not_overlap():
    colours = colours_of(["mine", "mgss2:cost=1", "yours", "mgss2"])
    assert colours["mgss2:cost=1"] == colours["mgss2"] == COLOURS["mgss2"]
    assert len({*colours.values(), *COLOURS.values()}) == len(set(COLOURS.values())) + 2
    figure, axes = new_figure("title")
    label_lines(axes, {name: axes.plot([0, 1], [0, 1 + place / 1e3])[0] for place, name in enumerate("abc")})
    figure.draw_without_rendering()
    first, second, third = (text.get_window_extent() for text in axes.texts)
    assert first.y1 <= second.y0 < second.y1 <= third.y0


OWN_FILE = """
import gymnasium, numpy
from tests.oracles.python_games import Kalah

class Mine(Kalah):
    value_name = "seeds"
    def value(self, state): return {factor} * super().value(state)

def size(tree): return numpy.array([len(tree)], numpy.float32)
SPACE = gymnasium.spaces.Box(0, 9999, (1,))
def small(observation, most=9): return int(observation[0] < most)
"""


def test_the_command_takes_a_game_options_a_baseline_and_files(tmp_path):
    (tmp_path / "own_seeds.py").write_text(OWN_FILE.format(factor=1))
    own = ["--set", "observation=own_seeds.py:size", "--set", "observation_space=own_seeds.py:SPACE"]
    arguments = ["evaluate", "own_seeds.py:small:most=7", "--game", "own_seeds.py:Mine", *own, "--episodes", 9]
    arguments += ["--baseline", "stop", "--set", "node_cost=0.5"]
    printed = command(*arguments, "--rows", "rows.csv", "--plot", "leads.pdf", "--seconds")
    assert all(
        text in printed for text in ("0.5 seeds a node", "less stop", "seconds", "observation=own_seeds.py:size")
    )
    with open("rows.csv") as file:
        rows = list(csv.DictReader(file))
    assert max(int(row["nodes"]) for row in rows) == 6
    (policy,) = json.loads(command(*arguments, "--json"))["policies"]
    assert policy["vs_baseline"] == policy["return"] == pytest.approx(np.mean([float(row["return"]) for row in rows]))
    assert (tmp_path / "leads.pdf").read_bytes().startswith(b"%PDF")


def test_a_folder_is_refused_for_another_game_option_or_object(tmp_path):
    def run(factor=1.0, cost=0.1, **options):
        return dtsearch.evaluate(agents.MGSS2(cost), 6, game=Kalah(factor), node_cost=0.01, out="run", **options)

    first = run()
    assert run().to_dict(seconds=True) == first.to_dict(seconds=True)  # the same seconds: nothing ran again
    changes = {"fingerprint": {"factor": 2.0}, "objects": {"cost": 0.2}, "ordering": {"ordering": "plausible"}}
    for key, change in (changes | {"episodes": {"oracle": "deep"}, "specs": {"baseline": "stop"}}).items():
        with pytest.raises(InputError, match=f"other settings: .*{key} was"):
            run(**change)


def test_a_digest_follows_data_and_code_but_not_addresses():
    def made(weight, code):
        exec(f"class Mine:\n    def predict(self, x): return {code}", space := {"__name__": "__main__"})
        policy = space["Mine"]()
        policy.weights = {"layer": np.full(3, weight)}
        return digest_of(policy)

    assert made(1, "x") == made(1, "x")
    assert len({made(1, "x"), made(2, "x"), made(1, "-x")}) == 3
    assert made(1, "x").is_whole
    before, made.calls = digest_of(made), 1
    assert digest_of(made) != before
    assert not digest_of(step for step in ()).is_whole


@pytest.mark.parametrize(
    ("policies", "options", "message"),
    [
        ([], {}, "no policy"),
        ([3], {}, "expected a spec .* got int"),
        ({"mine": []}, {}, "mine has no runs"),
        ("stop", {"env": "Othello-v0"}, "env must be one of"),
        ("stop", {"env": gym.make("Othello-v0")}, "expected|must be"),
        ("stop", {"env": 3}, "expected a dtsearch environment"),
        ("stop", {"orderng": "random"}, "no option 'orderng'; did you mean 'ordering'"),
        ("stop", {"env": "OthelloSearch-v0", "slots": 4}, "no option 'slots'"),
        ("stop", {"env": "OthelloMeta-v0", "game": TREE}, "use GameMeta-v0"),
        ("stop", {"game": TREE, "empties": 3}, "for Othello"),
        ("learned", {"game": TREE}, "for othello alone"),
        (agents.AlphaBeta, {"env": "OthelloMetaGame-v0"}, "AlphaBeta is a player"),
        ("stop", {"env": "OthelloMetaGame-v0", "opponent": None}, "self-play"),
        (agents.RandomMove(), {"game": TREE}, "plays othello, but the game is random-tree"),
        (lambda observation: 99, {}, "lambda failed in [-XO]{64} .*from 0 to 16, got 99"),
        (lambda observation: 16, {"strict": True}, "is masked"),
    ],
)
def test_bad_input_is_named(policies, options, message):
    with pytest.raises(InputError, match=message):
        dtsearch.evaluate(policies, 12, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "ordering"], "expected --set KEY=VALUE"),
        (["--set", "node_cost=1", "--node-cost", 1], "given twice"),
        (["--rows", "absent/rows.csv"], "a folder that exists"),
        (["--plot", "leads.gif"], r"\.png, \.svg or \.pdf"),
        (["stop=mgss2", "stop"], "two different policies"),
    ],
)
def test_the_command_refuses_before_it_runs(arguments, message):
    with pytest.raises(InputError, match=message):
        command("evaluate", *arguments)
