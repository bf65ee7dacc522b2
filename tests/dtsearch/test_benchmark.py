"""`dtsearch.benchmark`, on the suite's own tasks with few episodes."""

import dataclasses
import json
import re

import gymnasium as gym
import numpy as np
import pytest
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import agents
import dtsearch
from dtsearch.cli import app
from dtsearch.suite import running, tasks
from dtsearch.suite.markup import as_latex, as_markdown
from dtsearch.suite.scores import Score
from dtsearch_core.errors import InputError

NAMES = [task.name for task in tasks.TASKS]
RAW, GAME = "othello-raw", "othello-whole-game"
# MGSS2's, on the short suite. If one moves, so do published scores, and the suite needs a new version.
LEADS = [0.7603, 0.9902, 0.7603, 1.0121, 35.4015, 0.1342, 0.1407, 0.3323]
HOSTILE = [
    "a|b *c* `d` [e](f) <g> &amp; $x_1$ ~~h~~ #1 \\",
    "[50%] & {x}^2 --- \\input{y}",
    "![i](j) www.k.org http://l.org :smile: m@n.org",
    "two\nlines\x1b[31m",
]


@pytest.fixture(autouse=True)
def short_suite(monkeypatch):
    short = [dataclasses.replace(task, episodes=6 if task.name == GAME else 60) for task in tasks.TASKS]
    monkeypatch.setattr(running, "TASKS", short)


def by_task(report, name):
    return {row["task"]: row for row in report.rows if row["name"] == name}


def test_the_scale_the_overall_score_and_what_cannot_be_taken(tmp_path):
    arguments = ["benchmark", "mgss2", "stop", "mgssx", "optimal", "--json", "--out", str(tmp_path)]
    report = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    assert len(report["tasks"]) >= 8
    scores = {task["name"]: {entry["name"]: entry for entry in task["policies"]} for task in report["tasks"]}
    for entries in scores.values():
        assert (entries["mgss2"]["score"], entries["mgss2"]["score_ci"]) == (1, [1, 1])
        assert (entries["stop"]["score"], entries["stop"]["score_ci"]) == (0, [0, 0])
        assert entries["mgss2"]["nodes"] > entries["stop"]["nodes"] > 0
    assert (report["suite"], [task["mgss2_lead"] for task in report["tasks"]]) == (1, pytest.approx(LEADS, abs=1e-3))
    overall = {entry["name"]: entry for entry in report["overall"]}
    assert overall["mgssx"]["not_taken"] == [RAW]
    assert "analytic features" in scores[RAW]["mgssx"]["reason"]
    assert overall["optimal"]["not_taken"] == [name for name in NAMES if name != "two-ply"]
    for name, entry in overall.items():
        assert entry["score"] == pytest.approx(np.mean([entries[name]["score"] or 0 for entries in scores.values()]))
    assert "(7 not taken)" in (tmp_path / "benchmark.md").read_text()
    assert (tmp_path / "benchmark.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "benchmark.json").read_text()) == report
    # The seconds would differ if anything were played again.
    assert json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout) == report
    with pytest.raises(InputError, match="other settings"):
        dtsearch.benchmark("stop", out=tmp_path)


def test_a_score_is_what_evaluate_gives_on_the_same_episodes():
    task = tasks.TASKS[0]
    alone = dtsearch.evaluate(["mgssx", "mgss2"], 60, env=task.env, **task.options)
    (row,) = dtsearch.benchmark("mgssx", tasks=task.name).rows
    assert row["score"] == pytest.approx(alone["mgssx"]["return"] / alone["mgss2"]["return"])
    assert row["nodes"] == pytest.approx(alone["mgssx"]["nodes"])


def test_a_player_takes_neither_the_raw_task_nor_the_whole_game_and_part_of_the_suite_has_no_overall_score():
    report = dtsearch.benchmark("alphabeta:depth=2", tasks=[RAW, GAME, "two-ply"])
    assert [row["score"] is None for row in report.rows] == [True, True, False]
    assert report["alphabeta:depth=2"]["score"] is None
    assert "no overall score" in str(report)
    assert "cannot take othello-raw: it searches a tree of its own" in str(report)


def test_training_sees_no_test_position_and_is_run_for_each_seed(tmp_path):
    seen, calls = set(), []

    def fit(env, steps, seed):
        calls.append((steps, seed))
        if isinstance(env.observation_space, gym.spaces.Dict):
            return None
        positions = env.unwrapped.batch.referee.positions
        seen.update(positions.state(index) for index in range(len(positions)))
        env.reset()
        env.step(0)
        return agents.MGSS2(cost=env.unwrapped.node_cost * 3**seed, env=env)

    chosen = [NAMES[0], "othello-whole-tree", "two-ply"]
    report = dtsearch.benchmark(train={"mine": fit}, steps=10, seeds=2, tasks=chosen)
    assert calls == [(10, 0), (10, 1)] * 3
    rows = by_task(report, "mine")
    assert [row["steps"] for row in rows.values()] == [1, None, 1]
    assert "returned None" in rows["othello-whole-tree"]["reason"]
    assert "10 steps on each task, for each of 2 seeds" in report.to_markdown()
    for task in (tasks.TASKS[0], dataclasses.replace(tasks.TASKS[-1], episodes=2_000)):
        bank = task.sample(task.problem(), False).bank
        assert len(seen) > 10_000
        assert seen.isdisjoint(bank.state(index) for index in range(len(bank)))


TRAINER = """
import pathlib
def fit(env, seed):
    with pathlib.Path("calls").open("a") as calls:
        print(seed, file=calls)
    return lambda observation: int(observation[2] < 0.12 + seed / 50)
"""


def test_a_trained_run_resumes_without_training_and_refuses_an_edited_function(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "trainer.py").write_text(TRAINER)
    arguments = ["benchmark", "--train", "mine=trainer.py:fit", "--seeds", "2", "--task", "two-ply", "--out", "run"]
    first, again = (CliRunner().invoke(app, arguments, catch_exceptions=False).stdout for _ in range(2))
    assert first == again
    assert re.search(r"two-ply +mine +-?\d\.\d\d \[", first)
    assert (tmp_path / "calls").read_text().split() == ["0", "1"]
    file.write_text(TRAINER + "# edited")
    with pytest.raises(InputError, match="code was"):
        CliRunner().invoke(app, arguments, catch_exceptions=False)


def endless(env):
    while True:
        try:
            env.reset()
            env.step(0)
        except Exception:
            continue


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"train": endless, "steps": 5}, "endless went past its budget of 5 steps on two-ply"),
        ({"train": lambda env: 1 / 0}, "can take no task.*ZeroDivisionError"),
        ({"train": "mgss2"}, "expected a function that trains a policy"),
        ({"policies": "mgs2"}, "can take no task.*did you mean 'mgss2'"),
        ({"policies": ["stop", "stop"]}, "given twice"),
        ({"policies": []}, "no policy"),
        ({"tasks": "three-ply"}, "a task must be"),
        ({"seeds": 0}, "seeds must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        dtsearch.benchmark(**{"tasks": "two-ply"} | options)


@pytest.mark.parametrize("runs", [1, 3])
def test_intervals_cover_the_true_score(runs):
    """Two tasks of unlike sizes share their luck, and training runs differ."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(200 if runs == 1 else 60):
        shared, own = rng.standard_normal((2, 300))
        effects = rng.normal(0, 0.1, (runs, 1)) * (runs > 1)
        scores = [
            Score.of(lead + effects + own[:size] + shared[:size], np.zeros(size), 1 + shared[:size])
            for lead, size in ((2, 300), (1, 100))
        ]
        summaries = scores[0].summary(), Score.mean_of(scores, 2).summary()
        lows, highs = np.transpose([summary["score_ci"] for summary in summaries])
        covered.append((lows < (2, 1.5)) & (highs > (2, 1.5)))
    assert np.mean(covered, axis=0) == pytest.approx(0.945, abs=0.06)


@pytest.mark.parametrize("name", HOSTILE)
def test_a_name_stays_text(name):
    table = ["task", name], [[name, "1.00 [-0.50, 2.00]"]], [f"Trained: {name}"]
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(as_markdown(*table))
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in inline for child in children} == {"text"}
    shown = " ".join(name.replace("\x1b", " ").split())
    texts = ["".join(child.content for child in children) for children in inline]
    assert texts == ["task", shown, shown, "1.00 [-0.50, 2.00]", f"Trained: {shown}"]
    head, row = (line for line in as_latex(*table).splitlines() if line.endswith(r" \\"))
    for line in (head, row.replace("$-$", "")):
        bare = re.sub(r"\\text(backslash|asciitilde|asciicircum|less|greater|bar)\{\}|\\[&%$#_{}]", "", line[:-3])
        assert not re.search(r"[\\%$#_^~<>|]|--", bare)
        assert bare.count("&") == 1
        assert not bare.startswith(("[", "*"))
    dtsearch.benchmark({name: "stop"}, tasks="two-ply").plot().canvas.figure.draw_without_rendering()
