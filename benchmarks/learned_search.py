"""The figures of docs/othello-search.md: `python benchmarks/learned_search.py [PART...]`.

The parts are returns, matches, raw, figure and speed. Trained models are kept in runs/learned-search, and resume.
"""

import sys
import time
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import agents
import dtsearch
from agents.tree_network.passes import CELL, choose_move
from agents.tree_network.search import read_tree
from dtsearch.compare.tables import with_interval
from dtsearch.measure.intervals import format_mean
from dtsearch.reports.crowded_labels import label_crowded_lines
from dtsearch.reports.style import COLOURS, add_note, new_panels, save_figure
from dtsearch_core.console import print_table
from dtsearch_env.games.othello.bank import Positions
from train.learning import run

ID, FOLDER, PICTURE = "OthelloSearch-v0", Path("runs/learned-search"), Path("docs/images/learned-search.png")
EPISODES, TRAIN_EPISODES, PICTURED_EPISODES, GAMES, TRIAL_GAMES, SEED = 20_000, 14_000, 5_000, 2_000, 60, 2026
CAPS = {0.01: 256, 0.001: 1024}
FACTORS = (0.35, 0.5, 0.7, 1, 1.4)
RAW_RUN: dict[str, Any] = {"env": ID, "observation": "raw", "rounds": 6, "episodes": 4_000, "validation": 500}
TIMED_STEPS, TIMINGS = 5_000, 5
Table = tuple[list[str], list[list[str]]]


class NetworksMove:
    """`mgssx` grows the tree and stops. The network only picks the move."""

    def __init__(self, cost: float) -> None:
        self._searcher = agents.MGSSX(cost, goal="discs", reuse=False)
        self._network = agents.LearnedSearch().network.record()

    def choose(self, board: Any, seed: int | None = None) -> agents.Choice:
        spent, nodes = self._searcher.choose(board, seed).nodes, self._searcher.nodes_made()
        read_tree(self._network[0], nodes, cells := np.empty(len(nodes), CELL))
        return agents.Choice(nodes["move"].item(choose_move(self._network[0], cells)), spent)


def as_players(policies: Any, episodes: int, cost: float, **options: Any) -> Any:
    """A player makes the choices of its meta-policy, several times as fast."""
    settings = {"env": ID, "node_cost": cost, "max_nodes": CAPS[cost], "as_players": True}
    return dtsearch.evaluate(policies, episodes, **settings, **options)


def tuned_mgssx(cost: float) -> str:
    """At the cost of its own that returns most on the train split."""
    specs = [f"mgssx:cost={factor * cost:.3g}" for factor in FACTORS]
    report = as_players(specs, TRAIN_EPISODES, cost, split="train", baseline=specs[0])
    return max(specs, key=lambda spec: report[spec]["return"])


def returns() -> Table:
    rows = []
    for cost in CAPS:
        policies = {spec: spec for spec in ("mgss2", "mgssx", tuned_mgssx(cost), "mgssx:share=true", "learned-search")}
        report = as_players(policies | {"the network's move": NetworksMove(cost)}, EPISODES, cost, baseline="mgssx")
        for name, scores in report.scores.items():
            lead = report.scores["learned-search"]["return"][0] - scores["return"][0]
            styles = {"return": "+.3f", "vs_baseline": "+.3f", "regret": ".3f", "nodes": ".1f"}
            figures = [with_interval(report[name], key, style) for key, style in styles.items()]
            rows.append(
                [f"{cost:g}", name, *figures, format_mean(lead, "+.3f"), f"{1e3 * scores['seconds'].mean():.2f}"]
            )
    return ["cost", "policy", "return", "less mgssx", "regret", "nodes", "learned-search less it", "ms"], rows


def mgssx_on_as_many_nodes(spec: str, cost: float) -> str:
    """From the same cost down, the first that spends 3% more nodes than `spec`, on other games than those reported."""
    while True:
        ours, theirs = dtsearch.match(spec, rival := f"mgssx:cost={cost:.2g}", TRIAL_GAMES, seed=SEED + 1)["nodes"]
        if theirs >= 1.03 * ours:
            return rival
        cost *= min((theirs / ours) ** 1.5, 0.9)


def matches() -> Table:
    rows, by_cost = [], "learned-search:cost=0.002"
    for pair in ("learned-search:nodes=100", "mgssx:nodes=100"), (by_cost, mgssx_on_as_many_nodes(by_cost, 0.002)):
        report = dtsearch.match(*pair, GAMES, seed=SEED).to_dict()
        styles = {"nodes": ",.0f", "seconds": ".4f"}
        spent = [" / ".join(format(total / GAMES, style) for total in report[key]) for key, style in styles.items()]
        rows.append(
            [*pair, with_interval(report, "score", ".3f"), with_interval(report, "disc_difference", "+.1f"), *spent]
        )
    return ["A", "B", "A's score", "A's discs", "nodes a game", "seconds a game"], rows


def raw() -> Table:
    policies = {}
    for seed in range(3):
        out = FOLDER / f"raw-{seed}"
        trained = run.train(out, (out / run.CHECKPOINT).exists(), 1, seed=seed, **RAW_RUN)
        policies[f"seed {seed}"] = trained["model"]
    report = as_players(policies | {"mgss2": "mgss2"}, EPISODES, 0.01, baseline="mgss2")
    styles = {"return": "+.3f", "vs_baseline": "+.3f", "nodes": ".1f"}
    rows = [[name, *(with_interval(report[name], *style) for style in styles.items())] for name in report.scores]
    return ["policy", "return", "less MGSS2", "nodes"], rows


def searches(spec: str, bank: Positions) -> tuple[np.ndarray, np.ndarray]:
    """How many nodes each search made after the root's successors, and the depths of all those nodes."""
    player, spent, every_depth = agents.make(spec, gym.make(ID, node_cost=0.001, max_nodes=1024)), [], []
    for index in range(len(bank)):
        getattr(player, "new_game", lambda: None)()
        player.choose(bank.board(index), 0)
        depths = [0]
        for parent in player.nodes_made()["parent"][1:].tolist():
            depths.append(depths[parent] + 1)
        every_depth += (deeper := [depth for depth in depths if depth > 1])
        spent.append(len(deeper))
    return np.array(spent), np.array(every_depth)


def figure() -> Table:
    bank = Positions.of(None, "test", oracle="deep").take(np.arange(PICTURED_EPISODES))
    bands = np.array([bank.board(index).empties for index in range(len(bank))]) // 6
    title = "Beside MGSS2, learned-search goes on four times as long, looks deeper, and spends most near the endgame"
    (picture, (where, deep, stop)), rows = new_panels(title, 3, (11, 4)), []
    for spec in ("mgss2", "mgssx", "learned-search"):
        (spent, depths), style = searches(spec, bank), {"color": COLOURS[spec], "label": spec}
        where.plot(np.unique(bands) * 6 + 2.5, [spent[bands == band].mean() for band in np.unique(bands)], **style)
        deep.plot(range(2, 13), 100 * np.bincount(depths, minlength=13)[2:13] / len(depths), **style)
        stop.plot(steps := np.geomspace(1, 1000), [100 * (spent >= step).mean() for step in steps], **style)
        shares = f"{(spent == 0).mean():.1%}", f"{(spent >= 300).mean():.1%}"
        rows.append([spec, format_mean(spent, ".0f"), f"{depths.mean():.2f}", *shares])
    where.set(title="Where it spends", xlabel="empty squares", ylabel="nodes a move", xlim=(54, 6), ylim=(0, None))
    deep.set(title="How deep it goes", xlabel="plies from the root", ylabel="% of nodes", ylim=(0, None))
    stop.set(title="When it stops", xlabel="nodes spent", ylabel="% of searches still going", xscale="log")
    add_note(picture, f"Cost 0.001, on {len(bank):,} test positions. Nodes are those after the root's successors.")
    for axes in (where, deep, stop):
        label_crowded_lines(axes, {line.get_label(): line for line in axes.lines})
    save_figure(picture, PICTURE)
    return ["policy", "nodes", "mean depth", "stops at once", "300 nodes or more"], rows


def microseconds_a_step(env_id: str, spec: str, **options: Any) -> float:
    """CPU time, with resets, on a policy's recorded actions. It is the least of several timings."""
    env, actions, timings = gym.make(env_id, **options), [], []
    policy, observation = agents.make(spec, env), env.reset(seed=0)[0]
    while len(actions) < TIMED_STEPS:
        actions.append(int(policy.predict(observation)[0]))
        observation, _, done, _, _ = env.step(actions[-1])
        observation = env.reset()[0] if done else observation
    for _ in range(TIMINGS):
        env.reset(seed=0)
        start = time.process_time()
        for action in actions:
            if env.step(action)[2]:
                env.reset()
        timings.append(time.process_time() - start)
    return 1e6 * min(timings) / TIMED_STEPS


def speed() -> Table:
    rows = []
    for spec in ("mgss2", "mgssx"):
        usual = microseconds_a_step("OthelloMeta-v0", spec)
        rows.append([spec, "OthelloMeta-v0", f"{usual:.1f}", "1"])
        for cap in (256, 1024, 16_384):
            taken = microseconds_a_step(ID, spec, max_nodes=cap)
            rows.append([spec, f"{ID}, max_nodes={cap}", f"{taken:.1f}", f"{usual / taken:.2f}"])
    return ["actions of", "environment", "µs a step", "share of OthelloMeta-v0's rate"], rows


PARTS = {part.__name__: part for part in (returns, matches, raw, figure, speed)}

if __name__ == "__main__":
    time.perf_counter = time.process_time  # players are then timed in CPU seconds, which a busy machine disturbs less
    for name in sys.argv[1:] or PARTS:
        print_table(*PARTS[name]())
