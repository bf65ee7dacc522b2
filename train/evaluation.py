"""Scoring policies on `OthelloMeta-v0`, each paired against MGSS2 on the same positions and seeds."""

import contextlib
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import agents
from agents.meta_player import EpisodeRunner
from agents.player import checked_choice, start_game
from dtsearch_env.arguments import DEFAULT_COST, check_cost
from dtsearch_env.meta.env import OthelloMetaEnv
from dtsearch_env.positions.bank import Positions
from othello.errors import InputError, check_integer
from othello.hashing import seed_word
from train.intervals import mean_interval
from train.parallel import run_tasks

REFERENCE = "mgss2"
DEFAULT_SPECS = (REFERENCE, "mgssx", *(f"alphabeta:depth={depth}" for depth in range(2, 6)), "random", "stop")
DEFAULT_EPISODES, DEFAULT_OWN_EPISODES, MAX_EPISODES = 4_000, 500, 10_000_000
FORMAT_VERSION = 1
_CHUNK = 100


def evaluate(
    specs: Sequence[str] = DEFAULT_SPECS,
    episodes: int | None = None,
    node_cost: float = DEFAULT_COST,
    positions: Any = None,
    split: str = "test",
    seed: int = 0,
    jobs: int = 1,
) -> dict[str, Any]:
    """The report that `dtsearch evaluate --json` prints. It does not depend on `jobs`."""
    node_cost = check_cost("the node cost", node_cost)
    bank = Positions.of(positions, split)
    if episodes is None:
        episodes = min(len(bank), DEFAULT_EPISODES if bank.prelabelled else DEFAULT_OWN_EPISODES)
    episodes = check_integer("episodes", episodes, 1, MAX_EPISODES)
    rng = np.random.default_rng(seed_word(seed))
    order, seeds = rng.permutation(len(bank)), rng.integers(2**63, size=episodes)
    units = np.arange(episodes) % len(bank)
    distinct = list(dict.fromkeys([REFERENCE, *specs]))
    chunks = [slice(start, start + _CHUNK) for start in range(0, episodes, _CHUNK)]
    tasks = [(distinct, node_cost, bank, order[units[chunk]], seeds[chunk]) for chunk in chunks]
    if jobs != 1:  # send a worker only the positions that it needs
        tasks = [(*task[:2], bank.take(task[3]), np.arange(len(task[3])), task[4]) for task in tasks]
    scores = np.concatenate(list(run_tasks(_score_chunk, tasks, jobs, "evaluating")), axis=-1)
    by_position = {
        spec: np.array([np.bincount(units, row) / np.bincount(units) for row in rows])
        for spec, rows in zip(distinct, scores, strict=True)
    }
    return {
        "version": FORMAT_VERSION,
        "episodes": episodes,
        "positions": min(episodes, len(bank)),
        "node_cost": node_cost,
        "seed": seed,
        "policies": [_summarise(spec, by_position[spec], by_position[REFERENCE][0]) for spec in specs],
    }


def _summarise(name: str, scores: np.ndarray, reference_returns: np.ndarray) -> dict[str, Any]:
    summary: dict[str, Any] = {"name": name}
    rows = (*scores, scores[0] - reference_returns)
    for key, row in zip(("return", "regret", "nodes", "vs_mgss2"), rows, strict=True):
        summary[key], summary[f"{key}_ci"] = float(row.mean()), mean_interval(row)
    return summary


def _score_chunk(specs: list[str], cost: float, bank: Positions, indices: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return, regret and nodes, of shape (specs, 3, episodes)."""
    env = OthelloMetaEnv(cost, positions=bank)
    scores = np.zeros((len(specs), 3, len(indices)))
    with contextlib.redirect_stdout(sys.stderr):  # a user's prints must not spoil the JSON
        deciders = [_decider(spec, env, bank) for spec in specs]
        for episode, (index, seed) in enumerate(zip(indices.tolist(), seeds.tolist(), strict=True)):
            values = bank.values(index)
            env.reset(seed=seed, options={"index": index})
            at_once = env.step(0)[-1]
            for row, (spec, decide) in enumerate(zip(specs, deciders, strict=True)):
                try:
                    move, nodes = decide(index, seed)
                except Exception as error:
                    place = bank.board(index).to_obf()
                    raise InputError(f"{spec} failed in {place} {type(error).__name__}: {error}") from error
                regret = values.max() - values[move]
                gain = at_once["stop_regret"] - regret - cost * max(nodes - at_once["nodes"], 0)
                scores[row, :, episode] = gain, regret, nodes
    return scores


def _decider(spec: str, env: OthelloMetaEnv, bank: Positions) -> Callable[[int, int], tuple[int, int]]:
    """From a position's index and a seed to the move and the nodes, for a meta-policy or a player."""
    agent = agents.make(spec, env)
    is_policy = hasattr(agent, "predict") and not getattr(agent, "plays_only", False)
    runner = EpisodeRunner(agent, env) if is_policy else None

    def decide(index: int, seed: int) -> tuple[int, int]:
        if runner:
            info = runner.run(seed, {"index": index})
            return info["move"], info["nodes"]
        start_game(agent)
        return checked_choice(agent, bank.board(index), seed)

    return decide
